"""Newton continuation of the eigenvalue-based equations, compiled.

The equations are those of `_equations.Equations`, along the line (a, b) = (1 - t, slope t). Where
there is a sum rule, it stays as an extra row: without it the Jacobian has one singular value that
falls exponentially with the size. The M + 1 equations are solved by least squares, from an LU
factorisation. Merely dropping the row that pivoting leaves last can cost four digits at a thousand
levels.

The same source compiles for doubles and for `_double_double`.

Loop indices are unsigned where it matters, which spares numba a test for negative indices that
would stop the loops from vectorising.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgnb._checks import Floats, Integers
from rgnb._jit import kernel, subroutine
from rgnb._work import DONE, STOP
from rgnb.solvers._double_double import as_numbers
from rgnb.solvers._lapack import dgetrf

FIELD, BB, AB, AA, DRIFT, SOURCE = range(6)  # rows of System.terms
TOLERANCE = 1e-3  # largest error that the predictor aims for
TURN = 0.02  # largest error of the predicted occupations
LAPACK_FROM = 40  # unknowns; below this its overhead costs more than it saves
EPS = 2.0**-52
uint64: Any = np.uint64
ONE = uint64(1)


class System(NamedTuple):
    """The equations. Vectors have one entry per unknown."""

    transposed: Floats  # this and the next two are in the working precision
    terms: Floats  # rows FIELD to SOURCE
    scalars: Floats  # N and N shift of the sum rule; zero without one
    order: Integers  # Taylor order of the unknown on its site
    site: Integers
    spin: Floats
    reach: Floats
    weight: Floats  # w_i s_i at order zero, else 0
    probes: Floats  # fixed random numbers that stand in for rounding errors
    tilt: float
    rule: float  # 1 with a sum rule, else 0
    slope: float
    start: float  # t at which to begin; 0 for spin 1/2
    eps: float  # of the working precision
    noise: float  # a correction below this counts as converged, whatever its rate


class Work(NamedTuple):
    """Scratch space of one thread."""

    storage: Floats  # the memory of lu, for LAPACK
    lu: Floats  # column c of the Jacobian is lu[c]
    pivots: NDArray[np.int32]
    sizes: NDArray[np.int32]
    unit: Floats  # 1 / natural size of each unknown
    row: Floats  # 1 / natural size of each equation
    rhs: Floats
    spread: Floats  # how least squares shares out the residual of the last row
    spare: Floats  # takes the output of a stop that gives none


@subroutine
def _strength(system: System, m: int, a: float, b: float) -> float:
    """Return the size of the terms in the charge of this site that involve no other spin."""
    terms = system.terms
    return abs(a * terms[FIELD, m]) + np.sqrt(abs(a * (b * terms[AB, m] + a * terms[AA, m])))


@subroutine
def _add_field(system: System, y: Floats, out: Floats, a: float) -> None:
    """out += 2 a F y."""
    for m in range(uint64(y.size)):
        out[m] += 2 * a * (system.terms[FIELD, m] * y[m])
    if system.tilt:
        for m in range(1, y.size):
            if system.order[m]:
                out[m] += 2 * a * system.tilt * y[m - 1]


@subroutine
def _factor(system: System, work: Work, y: Floats, a: float, b: float) -> None:
    """Build the scaled Jacobian at y and factorise it."""
    lu, row, unit, order, transposed = work.lu, work.row, work.unit, system.order, system.transposed
    M = uint64(y.size)
    size = largest = 0.0
    for m in range(M):
        if order[m] == 0:
            size = _strength(system, m, a, b) + abs(b) * system.reach[m] + 0.5 * abs(y[m])
            largest = max(largest, size)
            unit[m] = 1 / size
        else:
            unit[m] = unit[m - ONE] * abs(b) / size
        row[m] = unit[m] / size
    row[M] = 2 / (largest * np.sqrt(M))
    for c in range(M):
        for r in range(M):
            lu[c, r] = b * transposed[c, r] * row[r]
        lu[c, c] += 2 * a * system.terms[FIELD, c] * row[c]
        lu[c, M] = system.rule * system.spin[c] * row[M] if order[c] == 0 else 0.0
    for m in range(y.size):
        if order[m]:
            lu[m - 1, m] += 2 * a * system.tilt * row[m]
        for k in range(order[m] + 1):
            lu[m - k, m] += 2 * y[m - order[m] + k] * row[m]

    pivots = work.pivots
    if M >= LAPACK_FROM and system.eps == EPS:
        s, matrix = work.sizes, work.storage.ctypes
        dgetrf(s[0:].ctypes, s[1:].ctypes, matrix, s[0:].ctypes, pivots.ctypes, s[2:].ctypes)
        for c in range(M):
            lu[c, c] = 1 / lu[c, c]
    else:
        _eliminate(lu, pivots)

    # With the lower factor written as [1; w^T] L, the correction is L^-1 w / (1 + w.w).
    w, norm = work.spread, 1.0
    for back in range(M):
        c = M - ONE - back
        value = lu[c, M]
        for r in range(c + ONE, M):
            value -= lu[c, r] * w[r]
        w[c] = value
        norm += value * value
    for c in range(M):
        value = w[c]
        for r in range(c + ONE, M):
            w[r] -= value * lu[c, r]
        w[c] = value / norm


@subroutine
def _eliminate(lu: Floats, pivots: NDArray[np.int32]) -> None:
    """LAPACK's dgetrf for small matrices, but with the inverse pivots on the diagonal."""
    M = uint64(lu.shape[0])
    for c in range(M):
        best, top = c, abs(lu[c, c])
        for r in range(c + ONE, M + ONE):
            if abs(lu[c, r]) > top:
                best, top = r, abs(lu[c, r])
        pivots[c] = best + ONE
        if best != c:
            for j in range(M):
                lu[j, c], lu[j, best] = lu[j, best], lu[j, c]
        inverse = 1 / lu[c, c]
        lu[c, c] = inverse
        for r in range(c + ONE, M + ONE):
            lu[c, r] *= inverse
        for j in range(c + ONE, M):
            factor = lu[j, c]
            for r in range(c + ONE, M + ONE):
                lu[j, r] -= factor * lu[c, r]


@subroutine
def _solve(work: Work) -> float:
    """Replace work.rhs by -J^-1 rhs, and return the scaled size of that."""
    lu, x = work.lu, work.rhs
    M = uint64(lu.shape[0])
    for r in range(M + ONE):
        x[r] *= -work.row[r]
    for c in range(M):
        p = uint64(work.pivots[c] - 1)
        x[c], x[p] = x[p], x[c]
    for c in range(M):
        value = x[c]
        for r in range(c + ONE, M + ONE):
            x[r] -= value * lu[c, r]
    value = x[M]
    for c in range(M):
        x[c] += value * work.spread[c]
    largest = total = 0.0
    for back in range(M):
        c = M - ONE - back
        value = x[c] * lu[c, c]
        x[c] = value
        for r in range(c):
            x[r] -= value * lu[c, r]
        largest = max(largest, abs(value) * work.unit[c])
        total += float(value)
    return largest if np.isfinite(total) else np.inf


@subroutine
def _linear(transposed: Floats, y: Floats, out: Floats, factor: float) -> None:
    """out = factor A y."""
    M = uint64(transposed.shape[0])
    for r in range(M):
        out[r] = 0.0
    for c in range(M):
        value = factor * y[c]
        for r in range(M):
            out[r] += transposed[c, r] * value


@subroutine
def _add_product(order: Integers, x: Floats, y: Floats, out: Floats, factor: float) -> None:
    """out += factor (x * y), the product of the series on each site."""
    for m in range(order.size):
        total = 0.0
        for k in range(order[m] + 1):
            total += x[uint64(m - k)] * y[uint64(m - order[m] + k)]
        out[m] += factor * total


@subroutine
def _residual(system: System, y: Floats, a: float, b: float, out: Floats) -> None:
    _linear(system.transposed, y, out, b)
    _add_product(system.order, y, y, out, 1.0)
    _add_field(system, y, out, a)
    terms, total = system.terms, system.scalars[0] * a + system.scalars[1] * b
    for m in range(y.size):
        out[m] -= b * (b * terms[BB, m] + a * terms[AB, m]) + a * (a * terms[AA, m])
        if system.order[m] == 0:
            total += system.spin[m] * y[m]
    out[y.size] = system.rule * total


@subroutine
def _newton(system: System, work: Work, y: Floats, a: float, b: float) -> float:
    """Correct y once with the factorisation at hand, and return the size of the correction."""
    _residual(system, y, a, b, work.rhs)
    size = _solve(work)
    for m in range(y.size):
        y[m] += work.rhs[m]
    return size


@subroutine
def _coefficient(system: System, work: Work, series: Floats, p: int, a: float, b: float) -> float:
    """Find series[p], the Taylor coefficient of t^p, from the lower ones; return its size."""
    rhs, order, slope = work.rhs, system.order, system.slope
    M = uint64(order.size)
    _linear(system.transposed, series[p - 1], rhs, slope)
    if system.start == 0:  # spin 1/2: the product is elementwise
        for k in range(1, p):
            for m in range(M):
                rhs[m] += series[k, m] * series[p - k, m]
    else:
        for k in range(1, p):
            _add_product(order, series[k], series[p - k], rhs, 1.0)
    _add_field(system, series[p - 1], rhs, -1.0)
    terms = system.terms
    for m in range(M if p <= 2 else uint64(0)):
        by_b, by_a = (
            slope * terms[BB, m] * 2 - terms[AB, m],
            slope * terms[AB, m] - 2 * terms[AA, m],
        )
        rhs[m] -= b * by_b + a * by_a if p == 1 else (slope * by_b - by_a) * 0.5
    rhs[M] = 0.0
    if p == 1:
        rhs[M] = system.scalars[1] * slope - system.scalars[0]
    size = _solve(work)
    for m in range(M):
        series[p, m] = rhs[m]
    return size


@subroutine
def _magnitudes(system: System, x: Floats, y: Floats, a: float, b: float, out: Floats) -> None:
    """out = the sum of the absolute terms of J x at y, which sets the rounding error of a row."""
    M = uint64(x.size)
    for r in range(M + ONE):
        out[r] = 0.0
    for c in range(M):
        value = abs(b * x[c])
        for r in range(M):
            out[r] += abs(system.transposed[c, r]) * value
    for m in range(x.size):
        out[m] += 2 * abs(a * system.terms[FIELD, m] * x[m])
        for k in range(system.order[m] + 1):
            out[m] += 2 * abs(x[m - k] * y[m - system.order[m] + k])
        if system.order[m] == 0:
            out[M] += system.rule * abs(system.spin[m] * x[m])


@subroutine
def _push(system: System, kind: int, y: Floats, a: float, b: float, out: Floats) -> None:
    """out += the derivative of the equations by the field (kind 0) or by the source (kind 1)."""
    for m in range(y.size):
        if kind == 0:
            out[m] += 2 * y[m] - b * system.terms[DRIFT, m]
        else:
            out[m] -= a * system.terms[SOURCE, m]
    if kind == 0:
        out[y.size] += system.scalars[0]


@subroutine
def _finish(
    system: System, work: Work, y: Floats, a: float, b: float, scratch: Floats, out: Floats
) -> None:
    """Converge y. Write q, its derivatives, sum w q and the errors of the three to `out`.

    An error estimate is what the solver makes of a rounding-sized random change to each equation.
    A small residual would prove nothing: the Jacobian can magnify it by 1e16.
    """
    M, rhs, spin = y.size, work.rhs, system.spin
    L = system.site[M - 1] + 1
    slope, noise, slope_noise, shake = scratch[0, :M], scratch[1], scratch[2], scratch[3, :M]
    previous, converged = np.inf, 450 * system.eps
    for _ in range(12):
        size = _newton(system, work, y, a, b)
        if size < converged or size > 0.5 * previous:
            break
        previous = size
    _factor(system, work, y, a, b)  # derivatives need the Jacobian of the converged point
    if size > converged:
        _newton(system, work, y, a, b)
        _factor(system, work, y, a, b)
    _magnitudes(system, y, y, a, b, noise)
    for m in range(M):
        noise[m] += abs(a * b * system.terms[AB, m]) + abs(a * a * system.terms[AA, m])

    charge_error = occupation_error = energy_error = 0.0
    for kind in range((out.size - 4) // L - 1):
        for m in range(M + 1):
            rhs[m] = 0.0
        _push(system, kind, y, a, b, rhs)
        _solve(work)
        for m in range(M):
            slope[m] = rhs[m]
        _magnitudes(system, slope, y, a, b, slope_noise)
        for probe in range(system.probes.shape[0] + 1):
            if probe == 0:  # what is left of the residual
                _residual(system, y, a, b, rhs)
                for m in range(M + 1):  # least squares can converge where there is no solution
                    excess = abs(rhs[m]) / (abs(noise[m]) + 1e-3 / work.row[m])
                    charge_error = max(charge_error, excess)
            else:
                for m in range(M + 1):
                    rhs[m] = system.eps * noise[m] * system.probes[probe - 1, m]
            charge_error = max(charge_error, _solve(work))
            change = 0.0
            for m in range(M):
                shake[m] = rhs[m]
                change += system.weight[m] * float(rhs[m])
            energy_error = max(energy_error, abs(change))
            if probe == 0:  # and of the residual of the equations for the derivative
                _linear(system.transposed, slope, rhs, b)
                _add_product(system.order, y, slope, rhs, 2.0)
                _add_field(system, slope, rhs, a)
                rhs[M] = 0.0
                for m in range(M):
                    if system.order[m] == 0:
                        rhs[M] += system.rule * spin[m] * slope[m]
                _push(system, kind, y, a, b, rhs)
            else:
                for m in range(M + 1):
                    rhs[m] = system.eps * slope_noise[m] * system.probes[probe - 1, M - m]
            _add_product(system.order, shake, slope, rhs, 2.0)
            for m in range(M if kind == 0 else 0):
                rhs[m] += 2 * shake[m]
            if _solve(work) == np.inf:
                occupation_error = np.inf
            for m in range(M):
                if system.order[m] == 0:
                    occupation_error = max(occupation_error, spin[m] * abs(rhs[m]))
        for m in range(M):
            if system.order[m] == 0:
                out[(kind + 1) * L + system.site[m]] = -spin[m] * float(slope[m])
                if kind == 0:  # the distance from the range between empty and full
                    occupation_error = max(occupation_error, spin[m] * (abs(slope[m] + 1) - 1))

    weighted = 0.0
    for m in range(M):
        if system.order[m] == 0:
            out[system.site[m]] = -spin[m] * float(y[m])
            weighted -= system.weight[m] * float(y[m])
            energy_error += EPS * abs(system.weight[m] * y[m])
    out[-4] = weighted
    out[-3] = charge_error
    out[-2] = occupation_error
    out[-1] = energy_error


@subroutine
def _begin(
    system: System, work: Work, label: Integers, y: Floats, a: float, b: float, guess: Floats
) -> bool:
    """Put y on the product state `label`, corrected for a weak coupling."""
    terms = system.terms
    for m in range(y.size):
        n, field = system.order[m], a * terms[FIELD, m]
        if n == 0:
            tipped = np.sqrt(1 + float(terms[AA, m] / terms[FIELD, m] / terms[FIELD, m]))
            y[m] = -field * (1 + (label[system.site[m]] / system.spin[m] - 1) * tipped)
        else:  # the equations of one isolated site
            total = 2 * field * y[m - 1]
            for k in range(n):
                total += y[m - n + k] * y[m - 1 - k]
            y[m] = total / (b * (2 * system.spin[m] - n))
        guess[m] = y[m]
    for _ in range(8):
        _factor(system, work, y, a, b)
        size = 0.0 if b == 0 and abs(terms[AA, 0]) == 0 else _newton(system, work, y, a, b)
        if size < system.noise:
            break
    for m in range(y.size):
        moved = system.spin[m] * abs(y[m] - guess[m])
        if system.order[m] == 0 and not moved < 0.2 * _strength(system, m, a, 0.0):
            return False
    return size < system.noise


@subroutine
def _correct(system: System, work: Work, y: Floats, a: float, b: float, tolerance: float) -> float:
    """Newton's method with one factorisation. Return its rate of contraction, inf on failure."""
    _factor(system, work, y, a, b)
    size = _newton(system, work, y, a, b)
    if not size < 10 * TOLERANCE:
        return np.inf
    rate = 0.0
    for _ in range(6):
        if size < system.noise:
            return rate
        previous, size = size, _newton(system, work, y, a, b)
        if size >= system.noise:
            rate = max(rate, size / previous)
            if not rate < 0.2:
                return np.inf
            if size * rate < 1e-3 * tolerance:
                return rate
    return np.inf


@subroutine
def _clearance(system: System, work: Work, soft: Floats) -> float:
    """Estimate the scaled distance to the nearest other solution, along the softest direction.

    Without a sum rule, the equations have solutions with a negative number of bosons, and these
    cross the true ones.
    """
    M = soft.size
    for m in range(M):
        work.rhs[m] = system.probes[0, m] / work.row[m]
    work.rhs[M] = 0.0
    size = _solve(work)
    for m in range(M):
        soft[m], work.rhs[m] = work.rhs[m] / size, 0.0
    _add_product(system.order, soft, soft, work.rhs, 1.0)
    return 1 / _solve(work)


@subroutine
def _follow(
    system: System,
    work: Work,
    label: Integers,
    stops: Floats,
    slots: Integers,
    scratch: Floats,
    series: Floats,
    out: Floats,
    watch: Floats,
    share: float,
) -> None:
    """Follow one state through `stops`, rows of (a, t); stop k is written to out[slots[k]]."""
    degree, M = series.shape[0] - 1, series.shape[1]
    y, tangent = scratch[4, :M], scratch[5, :M]
    t = min(system.start, stops[0, 1])
    a = 1 - t
    if not _begin(system, work, label, y, a, system.slope * t, tangent):
        return
    _coefficient_zero(series, y)
    _coefficient(system, work, series, 1, a, system.slope * t)
    tolerance, longest, done = TOLERANCE, np.inf, watch[DONE]
    for stop in range(slots.size):
        a_stop, t_stop = stops[stop]
        setbacks = steps = 0
        while t != t_stop or a != a_stop:
            step, size = longest, 0.0
            for p in range(2, degree + 1):
                lower, size = size, _coefficient(system, work, series, p, a, system.slope * t)
                if p >= degree - 1:
                    step = min(step, (tolerance / size) ** (1 / p))
            if not system.rule:
                # Small terms can hide a branch point, as at a = 0 with a boson. Staying well
                # inside the radius of convergence keeps the last term an estimate of the error.
                step = min(step, 0.6 * a)
                if lower < 2 * step * size and size * step**degree > 1e3 * system.eps:
                    step = max(0.5 * lower / size, 0.2 * step)
            # a and t are kept apart, since either may be too small to recover from the other.
            remaining = t_stop - t if t < 0.5 else a - a_stop
            while True:
                if watch[STOP] or setbacks > 80 or steps > 2000 or not step > 0:
                    return
                last = step * 1.1 >= remaining
                step = remaining if last else min(step, 0.7 * remaining)
                a_new, t_new = (a_stop, t_stop) if last else (a - step, t + step)
                b = system.slope * t_new
                _predict(series, step, y, tangent)
                rate = _correct(system, work, y, a_new, b, tolerance)
                if rate < np.inf and not system.rule:
                    doubt = max(size * step**degree, lower * step ** (degree - 1))
                    if doubt > 0.01 * _clearance(system, work, scratch[3, :M]):
                        rate = np.inf
                if rate < np.inf:
                    # Another solution may lie close by, but it heads in another direction:
                    # t s dy/dt is the occupation, less a term that both share.
                    _coefficient_zero(scratch[6:8], y)
                    _coefficient(system, work, scratch[6:8], 1, a_new, b)
                    turn = 0.0
                    for m in range(M):
                        if system.order[m] == 0:
                            change = system.spin[m] * abs(scratch[7, m] - tangent[m])
                            turn = max(turn, change / _strength(system, m, 1.0, b / (a_new + EPS)))
                    if t_new * turn < TURN:
                        break
                setbacks += 1
                step *= 0.4
                longest = step
            for m in range(M):
                series[0, m], series[1, m] = y[m], scratch[7, m]
            a, t, longest, steps = a_new, t_new, 3 * longest, steps + 1
            if rate > 0.05:  # an ill-conditioned Jacobian narrows the basin
                tolerance *= 0.3
            elif rate < 0.01:
                tolerance = min(TOLERANCE, 2 * tolerance)
            watch[DONE] = done + share * t / stops[-1, 1]
        result = out[slots[stop]] if slots[stop] >= 0 else work.spare
        _finish(system, work, y, a, system.slope * t, scratch, result)
        if not result[-2] < 1e-3:  # the occupations cannot tell this state from its neighbour
            result[-3:] = np.inf
            return
        if stop + 1 < slots.size:
            _coefficient_zero(series, y)
            _coefficient(system, work, series, 1, a, system.slope * t)


@subroutine
def _coefficient_zero(series: Floats, y: Floats) -> None:
    for m in range(y.size):
        series[0, m] = y[m]


@subroutine
def _predict(series: Floats, step: float, y: Floats, tangent: Floats) -> None:
    """Sum the Taylor series and its derivative."""
    for m in range(y.size):
        value, slope = series[-1, m], 0.0
        for p in range(series.shape[0] - 2, -1, -1):
            slope = slope * step + value
            value = value * step + series[p, m]
        y[m], tangent[m] = value, slope


@kernel
def follow_states(
    given: System,
    degree: int,
    labels: Integers,
    stops: Floats,
    slots: Integers,
    out: Floats,
    watch: Floats,
) -> None:
    """Follow each label; out[state, slot] keeps infinite errors where a stop was not reached.

    `degree` is that of the Taylor predictor. A stop with slot -1 is a point that the path must
    land on, and gives no output.
    """
    M, kind = given.order.size, given.terms.dtype
    numbers = as_numbers(given.transposed), as_numbers(given.terms), as_numbers(given.scalars)
    system = System(*(numbers + given[3:]))
    sizes = np.empty(3, np.int32)
    sizes[0], sizes[1] = M + 1, M
    storage = np.empty((M, M + 1), kind)
    work = Work(
        storage,
        as_numbers(storage),
        np.empty(M, np.int32),
        sizes,
        np.empty(M),
        np.empty(M + 1),
        as_numbers(np.empty(M + 1, kind)),
        as_numbers(np.empty(M, kind)),
        np.empty(out.shape[2]),
    )
    scratch = as_numbers(np.empty((8, M + 1), kind))
    series = as_numbers(np.empty((degree + 1, M), kind))
    share = 1 / labels.shape[0]
    for k in range(labels.shape[0]):
        if watch[STOP]:
            return
        for slot in range(out.shape[1]):
            for m in range(out.shape[2]):
                out[k, slot, m] = np.inf
        _follow(system, work, labels[k], stops, slots, scratch, series, out[k], watch, share)
        watch[DONE] = (k + 1) * share
