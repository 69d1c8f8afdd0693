"""Newton continuation of the eigenvalue-based equations, compiled.

The unknowns are y = b lambda (see `_equations`), so the equations are

    y * y + 2 a y + b A y = b^2 constant,        sum_i s_i y_i = -N (a + shift b),

along the line (a, b) = (1 - t, slope t). The sum rule stays as an extra row: without it the
Jacobian has one singular value that falls exponentially with the size. The M + 1 equations are
solved by least squares, from an LU factorisation. Merely dropping the row that pivoting leaves
last can cost four digits at a thousand levels.

Loop indices are unsigned where it matters, which spares numba a test for negative indices that
would stop the loops from vectorising.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgnb._checks import Floats, Integers
from rgnb._jit import kernel, subroutine
from rgnb._work import DONE, STOP
from rgnb.solvers._lapack import dgetrf

ORDER = 6  # of the Taylor predictor
TOLERANCE = 1e-3  # largest error that the predictor aims for
TURN = 0.02  # largest error of the predicted occupations
NOISE = 1e-9  # a correction below this counts as converged, whatever its rate
LAPACK_FROM = 40  # unknowns; below this its overhead costs more than it saves
EPS = 2.0**-52
uint64: Any = np.uint64
ONE = uint64(1)


class System(NamedTuple):
    """The equations. All arrays have one entry per unknown, except `probes`."""

    transposed: Floats  # A^T, with the shift on its diagonal
    order: Integers  # Taylor order of the unknown on its site
    site: Integers
    spin: Floats
    reach: Floats
    weight: Floats  # w_i s_i at order zero, else 0
    probes: Floats  # fixed random numbers that stand in for rounding errors
    constant: float
    N: float
    shift: float
    slope: float
    start: float  # t at which to begin; 0 for spin 1/2


class Work(NamedTuple):
    """Scratch space of one thread."""

    lu: Floats  # column c of the Jacobian is lu[c]
    pivots: NDArray[np.int32]
    sizes: NDArray[np.int32]
    unit: Floats  # 1 / natural size of each unknown
    row: Floats  # 1 / natural size of each equation
    rhs: Floats
    spread: Floats  # how least squares shares out the residual of the last row


@subroutine
def _factor(system: System, work: Work, y: Floats, a: float, b: float) -> None:
    """Build the scaled Jacobian at y and factorise it."""
    lu, row, unit, order, transposed = work.lu, work.row, work.unit, system.order, system.transposed
    M = uint64(y.size)
    size = largest = 0.0
    for m in range(M):
        if order[m] == 0:
            size = abs(a) + abs(b) * system.reach[m] + 0.5 * abs(y[m])
            largest = max(largest, size)
            unit[m] = 1 / size
        else:
            unit[m] = unit[m - ONE] * abs(b) / size
        row[m] = unit[m] / size
    row[M] = 2 / (largest * np.sqrt(M))
    for c in range(M):
        for r in range(M):
            lu[c, r] = b * transposed[c, r] * row[r]
        lu[c, c] += 2 * a * row[c]
        lu[c, M] = system.spin[c] * row[M] if order[c] == 0 else 0.0
    for m in range(y.size):
        for k in range(order[m] + 1):
            lu[m - k, m] += 2 * y[m - order[m] + k] * row[m]

    pivots = work.pivots
    if M >= LAPACK_FROM:
        s = work.sizes
        dgetrf(s[0:].ctypes, s[1:].ctypes, lu.ctypes, s[0:].ctypes, pivots.ctypes, s[2:].ctypes)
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
        total += value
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
    total = system.N * (a + system.shift * b)
    for m in range(y.size):
        out[m] += 2 * a * y[m]
        if system.order[m] == 0:
            out[m] -= b * b * system.constant
            total += system.spin[m] * y[m]
    out[y.size] = total


@subroutine
def _newton(system: System, work: Work, y: Floats, a: float, b: float) -> float:
    """Correct y once with the factorisation at hand, and return the size of the correction."""
    _residual(system, y, a, b, work.rhs)
    size = _solve(work)
    for m in range(y.size):
        y[m] += work.rhs[m]
    return size


@subroutine
def _coefficient(system: System, work: Work, series: Floats, p: int, b: float) -> float:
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
    constant = system.constant * (2 * b * slope if p == 1 else slope**2 if p == 2 else 0.0)
    for m in range(M):
        rhs[m] -= 2 * series[p - 1, m] + (constant if order[m] == 0 else 0.0)
    rhs[M] = system.N * (system.shift * slope - 1) if p == 1 else 0.0
    size = _solve(work)
    for m in range(M):
        series[p, m] = rhs[m]
    return size


@subroutine
def _magnitudes(system: System, x: Floats, y: Floats, a: float, b: float, out: Floats) -> None:
    """out = the sum of the absolute terms of J x at y, which sets the rounding error of a row."""
    M = uint64(x.size)
    out[:] = 0.0
    for c in range(M):
        value = abs(b * x[c])
        for r in range(M):
            out[r] += abs(system.transposed[c, r]) * value
    for m in range(x.size):
        out[m] += 2 * abs(a * x[m])
        for k in range(system.order[m] + 1):
            out[m] += 2 * abs(x[m - k] * y[m - system.order[m] + k])
        if system.order[m] == 0:
            out[M] += abs(system.spin[m] * x[m])


@subroutine
def _finish(
    system: System, work: Work, y: Floats, a: float, b: float, scratch: Floats, out: Floats
) -> None:
    """Converge y. Write q, the occupations, sum w q and the errors of the three to `out`.

    An error estimate is what the solver makes of a rounding-sized random change to each equation.
    A small residual would prove nothing: the Jacobian can magnify it by 1e16.
    """
    M, rhs = y.size, work.rhs
    L = (out.size - 4) // 2
    slope_a, noise, slope_noise, shake = scratch[0, :M], scratch[1], scratch[2], scratch[3, :M]
    previous = np.inf
    for _ in range(12):
        size = _newton(system, work, y, a, b)
        if size < 1e-13 or size > 0.5 * previous:
            break
        previous = size
    _factor(system, work, y, a, b)  # derivatives need the Jacobian of the converged point
    if size > 1e-13:
        _newton(system, work, y, a, b)
        _factor(system, work, y, a, b)
    for m in range(M):
        rhs[m] = 2 * y[m]
    rhs[M] = system.N
    _solve(work)
    for m in range(M):
        slope_a[m] = rhs[m]
    _magnitudes(system, y, y, a, b, noise)
    _magnitudes(system, slope_a, y, a, b, slope_noise)

    charge_error = occupation_error = energy_error = excess = 0.0
    for probe in range(system.probes.shape[0] + 1):
        if probe == 0:  # what is left of the residual
            _residual(system, y, a, b, rhs)
            for m in range(M + 1):  # least squares can converge where there is no solution
                excess = max(excess, abs(rhs[m]) / (noise[m] + 1e-3 / work.row[m]))
        else:
            for m in range(M + 1):
                rhs[m] = EPS * noise[m] * system.probes[probe - 1, m]
        charge_error = max(charge_error, _solve(work))
        change = 0.0
        for m in range(M):
            shake[m] = rhs[m]
            change += system.weight[m] * rhs[m]
        energy_error = max(energy_error, abs(change))
        if probe == 0:  # and of the residual of the equations for dy/da
            _linear(system.transposed, slope_a, rhs, b)
            _add_product(system.order, y, slope_a, rhs, 2.0)
            rhs[M] = system.N
            for m in range(M):
                rhs[m] += 2 * (a * slope_a[m] + y[m])
                rhs[M] += system.spin[m] * slope_a[m] if system.order[m] == 0 else 0.0
        else:
            for m in range(M + 1):
                rhs[m] = EPS * slope_noise[m] * system.probes[probe - 1, M - m]
        _add_product(system.order, shake, slope_a, rhs, 2.0)
        for m in range(M):
            rhs[m] += 2 * shake[m]
        if _solve(work) == np.inf:
            occupation_error = np.inf
        for m in range(M):
            if system.order[m] == 0:
                occupation_error = max(occupation_error, abs(system.spin[m] * rhs[m]))

    weighted = 0.0
    for m in range(M):
        if system.order[m] == 0:
            out[system.site[m]] = -system.spin[m] * y[m]
            out[L + system.site[m]] = -system.spin[m] * slope_a[m]
            outside = abs(slope_a[m] + 1) - 1  # of the range from empty to full
            occupation_error = max(occupation_error, system.spin[m] * outside)
            weighted -= system.weight[m] * y[m]
            energy_error += EPS * abs(system.weight[m] * y[m])
    out[2 * L] = weighted
    out[2 * L + 1] = max(charge_error, excess)
    out[2 * L + 2] = occupation_error
    out[2 * L + 3] = energy_error


@subroutine
def _begin(system: System, work: Work, label: Integers, y: Floats, a: float, b: float) -> bool:
    """Put y on the product state `label`, corrected for a weak coupling."""
    for m in range(y.size):
        n = system.order[m]
        if n == 0:
            y[m] = -a * label[system.site[m]] / system.spin[m]
        else:  # the equations of one isolated site
            total = 2 * a * y[m - 1]
            for k in range(n):
                total += y[m - n + k] * y[m - 1 - k]
            y[m] = total / (b * (2 * system.spin[m] - n))
    for _ in range(8):
        _factor(system, work, y, a, b)
        size = 0.0 if b == 0 else _newton(system, work, y, a, b)
        if size < NOISE:
            break
    for m in range(y.size):
        if (
            system.order[m] == 0
            and not abs(system.spin[m] * y[m] / a + label[system.site[m]]) < 0.2
        ):
            return False
    return size < NOISE


@subroutine
def _correct(system: System, work: Work, y: Floats, a: float, b: float, tolerance: float) -> float:
    """Newton's method with one factorisation. Return its rate of contraction, inf on failure."""
    _factor(system, work, y, a, b)
    size = _newton(system, work, y, a, b)
    if not size < 10 * TOLERANCE:
        return np.inf
    rate = 0.0
    for _ in range(6):
        if size < NOISE:
            return rate
        previous, size = size, _newton(system, work, y, a, b)
        if size >= NOISE:
            rate = max(rate, size / previous)
            if not rate < 0.2:
                return np.inf
            if size * rate < 1e-3 * tolerance:
                return rate
    return np.inf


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
    M = series.shape[1]
    y, tangent = scratch[4, :M], scratch[5, :M]
    t = min(system.start, stops[0, 1])
    a = 1 - t
    if not _begin(system, work, label, y, a, system.slope * t):
        return
    _coefficient_zero(series, y)
    _coefficient(system, work, series, 1, system.slope * t)
    tolerance, longest, done = TOLERANCE, np.inf, watch[DONE]
    for stop in range(slots.size):
        a_stop, t_stop = stops[stop]
        setbacks = steps = 0
        while t != t_stop or a != a_stop:
            step = longest
            for p in range(2, ORDER + 1):
                size = _coefficient(system, work, series, p, system.slope * t)
                if p >= ORDER - 1:
                    step = min(step, (tolerance / size) ** (1 / p))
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
                if rate < np.inf:
                    # Another solution may lie close by, but it heads in another direction:
                    # t s dy/dt is the occupation, less a term that both share.
                    _coefficient_zero(scratch[6:8], y)
                    _coefficient(system, work, scratch[6:8], 1, b)
                    turn = 0.0
                    for m in range(M):
                        if system.order[m] == 0:
                            turn = max(turn, system.spin[m] * abs(scratch[7, m] - tangent[m]))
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
        result = out[slots[stop]] if slots[stop] >= 0 else scratch[8, : out.shape[1]]
        _finish(system, work, y, a, system.slope * t, scratch, result)
        if not result[-2] < 1e-3:  # the occupations cannot tell this state from its neighbour
            result[-3:] = np.inf
            return
        if stop + 1 < slots.size:
            _coefficient_zero(series, y)
            _coefficient(system, work, series, 1, system.slope * t)


@subroutine
def _coefficient_zero(series: Floats, y: Floats) -> None:
    for m in range(y.size):
        series[0, m] = y[m]


@subroutine
def _predict(series: Floats, step: float, y: Floats, tangent: Floats) -> None:
    """Sum the Taylor series and its derivative."""
    for m in range(y.size):
        value, slope = series[ORDER, m], 0.0
        for p in range(ORDER - 1, -1, -1):
            slope = slope * step + value
            value = value * step + series[p, m]
        y[m], tangent[m] = value, slope


@kernel
def follow_states(
    system: System, labels: Integers, stops: Floats, slots: Integers, out: Floats, watch: Floats
) -> None:
    """Follow each label; out[state, slot] keeps infinite errors where a stop was not reached.

    A stop with slot -1 is a point that the path must land on, and gives no output.
    """
    M = system.order.size
    sizes = np.empty(3, np.int32)
    sizes[0], sizes[1] = M + 1, M
    work = Work(
        np.empty((M, M + 1)),
        np.empty(M, np.int32),
        sizes,
        np.empty(M),
        np.empty(M + 1),
        np.empty(M + 1),
        np.empty(M),
    )
    scratch, series = np.empty((9, 2 * M + 4)), np.empty((ORDER + 1, M))
    share = 1 / labels.shape[0]
    for k in range(labels.shape[0]):
        if watch[STOP]:
            return
        for slot in range(out.shape[1]):
            for m in range(out.shape[2]):
                out[k, slot, m] = np.inf
        _follow(system, work, labels[k], stops, slots, scratch, series, out[k], watch, share)
        watch[DONE] = (k + 1) * share
