"""The last resort: the eigenvalue-based equations in as many digits as they need.

The method is that of `_eigenvalue_kernel`, in python-flint's floating-point numbers. The norm of
the inverse Jacobian sets both the precision and the accuracy of the predictor, so that Newton's
method always starts inside Kantorovich's bound.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx

from rgnb._checks import Floats, Integers
from rgnb._errors import ConvergenceError
from rgnb._work import progress_bar
from rgnb.solvers._arithmetic import Array, numbers, own_precision
from rgnb.solvers._equations import layout
from rgnb.solvers._problem import Coupling, Problem, Solution

METHOD = "high precision"
MAX_UNKNOWNS = 300
MAX_BITS = 8192


def _size(values: Array) -> Any:
    return max(abs(value.mid()) for value in values)


def _bits(number: Any) -> int:
    return max(0, int(float((number + 1).log()) / np.log(2)))


class Path:
    """One state, as the Taylor coefficients of Lambda on each site at the field u = a/b.

    `nudge` is a uniform field on top of that. The coupling only chooses the route.
    """

    def __init__(self, problem: Problem, coupling: Coupling, u: Any, bits: int = 0) -> None:
        self.problem, self.coupling, self.u, self.nudge = problem, coupling, u, arb(0)
        self.first, self.site, self.order = layout(problem.capacities)
        M = self.site.size
        # The terms of the product of two series: unknowns left and right add to row.
        self.row = np.repeat(np.arange(M), self.order + 1)
        self.starts = np.cumsum(self.order + 1) - self.order - 1
        lag = np.arange(self.row.size) - self.starts[self.row]
        self.left, self.right = self.row - lag, self.first[self.site[self.row]] + lag
        self.higher = np.flatnonzero(self.order)
        self.spins = numbers(problem.spins)
        self.set_precision(max(bits, 192 + 4 * int(problem.capacities.max())))
        self.y = numbers([0] * M)

    def begin(self, label: Integers) -> None:
        """Put the state on the product state `label`, corrected for a weak coupling."""
        field, first = self.equations.field, self.first
        tipped = np.sqrt(numbers(1 + self.equations.aa[first] / field[first] ** 2))
        self.y[first] = -self.u * field[first] * (1 + (label / self.spins - 1) * tipped)
        for n in range(1, int(self.problem.capacities.max())):  # the equations of isolated sites
            rows = np.flatnonzero(self.order == n)
            total = (self.product(self.y, self.y) + 2 * self.u * field * self.y)[rows - 1]
            self.y[rows] = total / (2 * self.spins[self.site[rows]] - n)
        self.polish()

    def set_precision(self, bits: int) -> None:
        if bits > MAX_BITS:
            raise ConvergenceError(f"{MAX_BITS} bits are not enough to follow this state")
        ctx.prec = bits
        self.levels = numbers(self.problem.levels)
        self.equations = self.problem.equations(self.coupling, numbers)
        self.A = self.equations.transposed.T
        self.matrix = arb_mat(self.A.tolist())

    def product(self, x: Array, y: Array) -> Array:
        return np.add.reduceat(x[self.left] * y[self.right], self.starts)

    def field(self, y: Array) -> Array:
        """Return the factor of u in the part of the equations that is linear in y."""
        result = 2 * self.equations.field * y
        if self.equations.tilt:
            result[self.higher] += 2 * self.equations.tilt * y[self.higher - 1]
        return np.asarray(result)

    def factor(self, y: Array, u: Any) -> None:
        """Find the pseudo-inverse of the scaled Jacobian, and its norm."""
        M, terms, first = y.size, self.equations, self.first
        # As `_eigenvalue_kernel._strength`, for each unit of u.
        side_terms = terms.ab / (abs(u) + 1e-100) + terms.aa
        self.own = (abs(terms.field) + np.sqrt(numbers(abs(side_terms))))[first]
        size = (abs(u) * self.own + numbers(self.problem.reach) + abs(y[first]) / 2)[self.site]
        self.unit = numbers(size ** (self.order + 1).astype(object))
        self.row_unit = numbers([*(self.unit * size), _size(size)])
        while True:
            terms = self.equations
            J = np.vstack([self.A, np.zeros(M, object)])
            J[self.row, self.left] += 2 * y[self.right]
            J[np.arange(M), np.arange(M)] += 2 * (u * terms.field + self.nudge)
            J[self.higher, self.higher - 1] += 2 * u * terms.tilt
            J[M, first] = self.spins
            J = (J * self.unit / self.row_unit[:, None])[: M + terms.sum_rule]
            scaled = arb_mat(J.tolist()).mid()
            if terms.sum_rule:
                left, right = scaled.transpose() * scaled, scaled.transpose()
            else:
                left, right = scaled, arb_mat(M, M, 1)
            self.inverse = left.solve(right, nonstop=True, algorithm="approx")
            entries = self.inverse.entries()
            square = (arb_mat([entries]) * arb_mat(len(entries), 1, entries))[0, 0].mid()
            self.norm = square.sqrt().mid() if square.is_finite() else arb(2) ** ctx.prec
            if 4 * _bits(self.norm) + 100 <= ctx.prec:
                return
            self.set_precision(2 * ctx.prec)

    def solve(self, rows: Array, sum_rule: Any = 0) -> Array:
        rhs = (np.append(rows, sum_rule) / self.row_unit)[: self.inverse.ncols()]
        solved = (self.inverse * arb_mat(rhs.size, 1, rhs.tolist())).entries()
        return numbers(-np.array(solved, object) * self.unit)

    def correction(self, y: Array, u: Any) -> Array:
        problem, terms = self.problem, self.equations
        rows = np.array((self.matrix * arb_mat(y.size, 1, y.tolist())).entries(), object)
        rows += self.product(y, y) + u * (self.field(y) - terms.ab - u * terms.aa) - terms.bb
        if self.nudge != 0:
            rows += self.nudge * (2 * y - terms.drift)
        h = u + self.nudge + problem.shift
        return self.solve(rows, self.spins @ y[self.first] + problem.N * h)

    def polish(self) -> float:
        """Converge until half of the bits are right; return a bound on the occupations' error."""
        for _ in range(60):
            self.factor(self.y, self.u)
            for _ in range(4):
                change = self.correction(self.y, self.u)
                self.y = numbers(self.y + change)
            size = _size(change / self.unit)
            if size < arb(2) ** (-ctx.prec // 2):
                self.factor(self.y, self.u)
                return float(size * self.norm)
        raise ConvergenceError("Newton's method does not converge in high precision")

    def tangent(self, y: Array, u: Any) -> Array:
        terms = self.equations
        return self.solve(self.field(y) - terms.ab - 2 * u * terms.aa, self.problem.N)

    def occupations(self) -> Floats:
        slope = self.solve(2 * self.y - self.equations.drift, self.problem.N)
        return np.asarray(-self.spins * slope[self.first], float)

    def solution(self, coupling: Coupling) -> Solution:
        """Converge, and return the result at the present field, which is that of `coupling`."""
        error, problem, transverse = self.polish(), self.problem, None
        q = -coupling.b * self.spins * self.y[self.first]
        if problem.TRANSVERSE:
            slopes = -self.spins * self.solve(-self.u * self.equations.source)
            transverse = problem.transverse(slopes.astype(float))
        seed = tuple((int(m), int(e)) for m, e in (each.man_exp() for each in self.y))
        weighted = float(q @ numbers(problem.weights))
        return Solution(
            q.astype(float), self.occupations(), weighted, error, METHOD, None, transverse, seed
        )

    def advance(self, end: Any) -> None:
        """Take one step towards the field `end`."""
        series = [self.y, self.tangent(self.y, self.u)]
        for p in range(2, min(10 + _bits(self.norm) // 2, 40)):
            rows = sum(self.product(series[k], series[p - k]) for k in range(1, p))
            series.append(self.solve(rows + self.field(series[-1]) - (p == 2) * self.equations.aa))
        step = abs(end - self.u).mid()
        for p in (len(series) - 2, len(series) - 1):
            size = _size(series[p] / self.unit) * self.norm
            if size * step**p > 0.01:
                step = (0.01 / size).root(p).mid()
        for _ in range(200):
            arrived = step >= abs(end - self.u).mid()
            u = end if arrived else (self.u + (step if end > self.u else -step)).mid()
            du, y, heading = u - self.u, series[-1], 0 * self.y
            for term in series[-2::-1]:
                y, heading = y * du + term, heading * du + y
            y = numbers(y)
            self.factor(y, u)
            change = self.correction(y, u)
            if _size(change / self.unit) * self.norm < 0.05:
                while _size(change / self.unit) * self.norm > 1e-12:
                    y = numbers(y + change)
                    previous, change = change, self.correction(y, u)
                    if not _size(change / self.unit) < _size(previous / self.unit) / 2:
                        break
                else:
                    self.factor(y, u)
                    turn = (self.tangent(y, u) - heading)[self.first] * self.spins
                    if _size(turn / self.own) < 0.05:  # the same occupations, so the same state
                        self.y, self.u = y, u
                        return
            step = (step * (0.875 if arrived else 0.5)).mid()
        raise ConvergenceError("the step length vanished in high precision")


def _beside(problem: Problem, u: float) -> Any:
    """Return u, or with a boson a hair more: a false solution may cross the true one just there."""
    if problem.CLOSED or problem.TRANSVERSE:
        return arb(u)
    weak = min(1.0, getattr(problem, "F", 1.0) ** 2 / np.abs(problem.levels).max(initial=1.0))
    with ctx.workprec(MAX_BITS):
        return (u + u * arb(weak) / 2**120).mid()


def _require_few(problem: Problem) -> None:
    if problem.capacities.sum() > MAX_UNKNOWNS:
        raise ConvergenceError(
            f"it needs high precision, which is limited to sum(2 * spins) <= {MAX_UNKNOWNS}"
        )


def _visit(problem: Problem, couplings: Sequence[Coupling], label: Integers) -> Iterator[Path]:
    """Yield the path at each of the couplings, which are on one route and grow in strength."""
    _require_few(problem)
    side, targets = couplings[0].side, [abs(each.a / each.b) for each in couplings]
    far = 1e3 * problem.start(couplings[0]) * float(problem.capacities.max()) ** 2
    start, stops = max(targets[0], far), problem.crossings(side)
    path = Path(problem, couplings[0], arb(side * start))
    path.begin(label)
    floor = targets[-1] + (problem.reach.min() or 1.0)
    with progress_bar("Following in high precision") as bar:
        for target in targets:
            ahead = stops[(stops > target) & (stops < abs(float(path.u)))]
            for stop in [*ahead.tolist(), target]:
                end = _beside(problem, side * stop)
                while path.u != end:
                    path.advance(end)
                    done = np.log((start + floor) / (abs(float(path.u)) + floor))
                    bar.update(done / np.log((start + floor) / (targets[-1] + floor)) - bar.n)
            yield path


def follow(
    problem: Problem, coupling: Coupling, label: Integers, known: Solution | None = None
) -> Path:
    """Return the state at `coupling`, from a `known` solution if that is a good enough start."""
    _require_few(problem)
    if known and known.seed:
        bits = max(mantissa.bit_length() for mantissa, _ in known.seed)
        path = Path(problem, coupling, _beside(problem, coupling.a / coupling.b), bits)
        path.y = numbers(known.seed)
        path.polish()
        return path
    if known and problem.capacities.max() == 1:
        path = Path(problem, coupling, _beside(problem, coupling.a / coupling.b))
        path.y = numbers(-2 * known.q / coupling.b)
        path.factor(path.y, path.u)
        if path.norm < 1e12:
            path.polish()
            if np.abs(path.occupations() - known.occupations).max() < 1e-8:
                return path
    (path,) = _visit(problem, [coupling], label)
    return path


def solve(problem: Problem, couplings: Sequence[Coupling], label: Integers) -> list[Solution]:
    """Follow `label` along the real axis through couplings on one route, in any precision."""
    order = sorted(range(len(couplings)), key=lambda k: -abs(couplings[k].a / couplings[k].b))
    with own_precision():
        paths = _visit(problem, [couplings[k] for k in order], label)
        found = {k: path.solution(couplings[k]) for path, k in zip(paths, order, strict=True)}
    return [found[k] for k in range(len(couplings))]


def power_sums(problem: Problem, coupling: Coupling, label: Integers) -> list[Floats]:
    """Return sum_a Z(e_i, v_a)^p for p = 1..2 s_i, site by site."""
    with own_precision():
        path = follow(problem, coupling, label)
        path.polish()
        sites = []
        for series in np.split(path.y, path.first[1:]):
            # Z' = -(Z^2 + Gamma) gives each power from the derivative of the one below.
            lower, sums = numbers([problem.N] + [0] * series.size), []
            for p in range(1, series.size + 1):
                sums.append(float(series[0]))
                slope = series[1:] * np.arange(1, series.size).astype(object)
                lower, series = series, -slope / p - problem.algebra.Gamma * lower[: slope.size]
            sites.append(np.array(sums))
        return sites
