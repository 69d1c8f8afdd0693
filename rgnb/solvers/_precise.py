"""The last resort: the eigenvalue-based equations in as many digits as they need.

The method is that of `_eigenvalue_kernel`, in python-flint's floating-point numbers. The norm of
the inverse Jacobian sets both the precision and the accuracy of the predictor, so that Newton's
method always starts inside Kantorovich's bound.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx
from numpy.typing import NDArray

from rgnb._algebras import between_levels
from rgnb._checks import Floats, Integers
from rgnb._errors import ConvergenceError
from rgnb._work import progress_bar
from rgnb.solvers._crossings import crossings
from rgnb.solvers._equations import layout, linear_part
from rgnb.solvers._problem import Coupling, Problem, Solution

METHOD = "high precision"
MAX_UNKNOWNS = 300
MAX_BITS = 8192

Numbers = NDArray[np.object_]
_PRECISION_LOCK = RLock()  # flint's precision is shared by all threads


@contextmanager
def own_precision() -> Iterator[None]:
    with _PRECISION_LOCK, ctx.workprec(192):
        yield


def numbers(values: Any) -> Numbers:
    return np.array([arb(value).mid() for value in values], object)


def _size(values: Numbers) -> Any:
    return max(abs(value.mid()) for value in values)


def _bits(number: Any) -> int:
    return max(0, int(float((number + 1).log()) / np.log(2)))


class Path:
    """One state, as the Taylor coefficients of Lambda on each site at the field u = a/b."""

    def __init__(self, problem: Problem, label: Integers, u: Any) -> None:
        self.problem, self.u = problem, u
        self.first, self.site, self.order = layout(problem.capacities)
        M = self.site.size
        # The terms of the product of two series: unknowns left and right add to row.
        self.row = np.repeat(np.arange(M), self.order + 1)
        self.starts = np.cumsum(self.order + 1) - self.order - 1
        lag = np.arange(self.row.size) - self.starts[self.row]
        self.left, self.right = self.row - lag, self.first[self.site[self.row]] + lag
        self.spins = numbers(problem.spins.tolist())
        self.set_precision(192 + 4 * int(problem.capacities.max()))

        self.y = numbers([0] * M)
        self.y[self.first] = -u * label.astype(object) / self.spins
        for n in range(1, int(problem.capacities.max())):  # the equations of isolated sites
            rows = np.flatnonzero(self.order == n)
            total = (self.product(self.y, self.y) + 2 * u * self.y)[rows - 1]
            self.y[rows] = total / (2 * self.spins[self.site[rows]] - n)
        self.polish()

    def set_precision(self, bits: int) -> None:
        if bits > MAX_BITS:
            raise ConvergenceError(f"{MAX_BITS} bits are not enough to follow this state")
        ctx.prec = bits
        problem = self.problem
        self.levels = numbers(problem.levels.tolist())
        Z = between_levels(problem.algebra.Z, self.levels)
        self.A = linear_part(Z, problem.capacities, arb(problem.algebra.Gamma)).T.copy()
        self.A[np.diag_indices_from(self.A)] += 2 * problem.shift
        self.matrix = arb_mat(self.A.tolist())

    def product(self, x: Numbers, y: Numbers) -> Numbers:
        return np.add.reduceat(x[self.left] * y[self.right], self.starts)

    def factor(self, y: Numbers, u: Any) -> None:
        """Find the pseudo-inverse of the scaled Jacobian, and its norm."""
        M = y.size
        size = (abs(u) + numbers(self.problem.reach.tolist()) + abs(y[self.first]) / 2)[self.site]
        self.unit = numbers(size ** (self.order + 1).astype(object))
        self.row_unit = numbers([*(self.unit * size), _size(size)])
        while True:
            J = np.vstack([self.A, np.zeros(M, object)])
            J[self.row, self.left] += 2 * y[self.right]
            J[np.arange(M), np.arange(M)] += 2 * u
            J[M, self.first] = self.spins
            scaled = arb_mat((J * self.unit / self.row_unit[:, None]).tolist()).mid()
            normal = scaled.transpose() * scaled
            self.inverse = normal.solve(scaled.transpose(), nonstop=True, algorithm="approx")
            square = (self.inverse * self.inverse.transpose()).trace().mid()
            self.norm = square.sqrt().mid() if square.is_finite() else arb(2) ** ctx.prec
            if 4 * _bits(self.norm) + 100 <= ctx.prec:
                return
            self.set_precision(2 * ctx.prec)

    def solve(self, rows: Numbers, sum_rule: Any) -> Numbers:
        rhs = np.append(rows, sum_rule) / self.row_unit
        solved = (self.inverse * arb_mat(rhs.size, 1, rhs.tolist())).entries()
        return numbers(-np.array(solved, object) * self.unit)

    def correction(self, y: Numbers, u: Any) -> Numbers:
        problem = self.problem
        rows = np.array((self.matrix * arb_mat(y.size, 1, y.tolist())).entries(), object)
        rows += self.product(y, y) + 2 * u * y
        rows[self.first] -= problem.algebra.Gamma * problem.N * (y.size - problem.N)
        return self.solve(rows, self.spins @ y[self.first] + problem.N * (u + problem.shift))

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

    def tangent(self, y: Numbers) -> Numbers:
        return self.solve(2 * y, arb(self.problem.N))

    def advance(self, end: Any) -> None:
        """Take one step towards the field `end`."""
        series = [self.y, self.tangent(self.y)]
        for p in range(2, min(10 + _bits(self.norm) // 2, 40)):
            rows = sum(self.product(series[k], series[p - k]) for k in range(1, p))
            series.append(self.solve(rows + 2 * series[-1], arb(0)))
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
                    turn = (self.tangent(y) - heading)[self.first] * self.spins
                    if _size(turn) < 0.05:  # the same occupations, so the same state
                        self.y, self.u = y, u
                        return
            step = (step * (0.875 if arrived else 0.5)).mid()
        raise ConvergenceError("the step length vanished in high precision")


def follow(problem: Problem, coupling: Coupling, label: Integers) -> Path:
    if problem.capacities.sum() > MAX_UNKNOWNS:
        raise ConvergenceError(
            f"it needs high precision, which is limited to sum(2 * spins) <= {MAX_UNKNOWNS}"
        )
    target = abs(coupling.a / coupling.b)
    start = max(target, 1e3 * problem.weak_field * float(problem.capacities.max()) ** 2)
    stops = crossings(problem, coupling.side)
    path = Path(problem, label, arb(coupling.side * start))
    with progress_bar("Following in high precision") as bar:
        for stop in [*stops[stops > target].tolist(), target]:
            while path.u != arb(coupling.side * stop):
                path.advance(arb(coupling.side * stop))
                floor = target + problem.reach.min()
                done = np.log((start + floor) / (abs(float(path.u)) + floor))
                bar.update(done / np.log((start + floor) / (target + floor)) - bar.n)
    return path


def solve(problem: Problem, coupling: Coupling, label: Integers) -> Solution:
    """Follow `label` along the real axis, whatever precision that takes."""
    with own_precision():
        path = follow(problem, coupling, label)
        error = path.polish()
        q = -coupling.b * path.spins * path.y[path.first]
        occupations = -path.spins * path.tangent(path.y)[path.first]
        weighted = float(q @ numbers(problem.weights.tolist()))
        return Solution(q.astype(float), occupations.astype(float), weighted, error, METHOD)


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
