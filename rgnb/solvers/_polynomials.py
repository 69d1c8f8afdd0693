"""The polynomial P whose zeros are the rapidities, from a state in high precision.

Its differential equation is that of `_stieltjes`, solved power by power from an end where it has
no resonance. Coefficients are listed from the constant upwards.
"""

from typing import Any

import numpy as np
from flint import acb, acb_poly

from rgnb._algebras import between_levels
from rgnb.solvers._arithmetic import Array, midpoints, solve
from rgnb.solvers._fields import DoublePole, LinearField
from rgnb.solvers._precise import Path
from rgnb.solvers._problem import Problem


def degree(problem: Problem) -> int:
    """Return the number of rapidities."""
    return problem.levels.size if problem.TRANSVERSE else problem.N


def coordinates(problem: Problem, levels: Array) -> Array:
    """Return the x of `_coordinates` for each level."""
    c = acb(problem.algebra._c)
    return np.array([(2 * c * e).exp() if problem.exponential else acb(e) for e in levels])


def log_slopes(path: Path) -> Array:
    """Return P'/P on each level, times 2 c x in the XXZ algebras."""
    problem = path.problem
    constant = acb(problem.algebra._c) * degree(problem) * (1 + problem.TRANSVERSE)
    return np.asarray(path.y[path.first] + constant)


def coefficients_of(path: Path) -> list[Any]:
    """Return the coefficients of P, in any normalisation."""
    problem = path.problem
    x = coordinates(problem, path.levels)
    if problem.TRANSVERSE:
        return _from_slopes(x, log_slopes(path) / (2 * x))
    N, h, c = problem.N, path.u + path.nudge + problem.shift, acb(problem.algebra._c)
    residues, sign = path.spins * log_slopes(path), -1 if isinstance(problem, DoublePole) else 1
    S, R = ([each @ x ** (sign * k) for k in range(N + 1)] for each in (path.spins, residues))

    if isinstance(problem, DoublePole):  # upwards from the origin
        p, Lambda_0 = [acb(1)], R[0] + N * (h - S[0])
        for n in range(N):
            known = sum(p[m] * (2 * m * S[n - m] - R[n - m]) for m in range(n))
            own = n * (n + h + S[0] - N) - Lambda_0
            p.append(((known + own * p[n]) / (acb(problem.F) ** 2 * (n + 1))).mid())
        return p

    p = [acb(0)] * N + [acb(1), acb(0)]
    for n in range(N - 1, -1, -1):
        higher = range(n + 1, N + 1)
        if isinstance(problem, LinearField):
            known = sum(p[m] * R[m - n - 1] for m in higher)
            known -= sum(p[m] * m * S[m - n - 2] for m in higher[1:])
            uniform = path.nudge - path.u * problem.frequency
            known += (n + 1) * (uniform * p[n + 1] + (n + 2) * p[n + 2] / 2)
            p[n] = (known / (path.u * (N - n))).mid()
        elif problem.algebra.Gamma == 0:
            known = sum(p[m] * (R[m - n] - m * S[m - n - 1]) for m in higher)
            p[n] = ((known + n * (n + 1) * p[n + 1] / 2) / (h * (N - n))).mid()
        else:
            known = sum(p[m] * (R[m - n] - 2 * c * m * S[m - n]) for m in higher)
            p[n] = (known / ((N - n) * (h + c * (n - S[0])))).mid()
    return p[:-1]


def _from_slopes(x: Array, slopes: Array) -> list[Any]:
    """Return P = prod_j (z - x_j) [1 + sum_j w_j / (z - x_j)], given P'/P at every x_j."""
    inverse = between_levels(lambda u, v: 1 / (u - v), x)
    matrix = np.diag(slopes - inverse.sum(axis=1)) - inverse
    w = solve(matrix, midpoints(np.ones((x.size, 1))))[:, 0]
    P, W = acb_poly([1]), acb_poly([1])
    for node, weight in zip(x, w, strict=True):
        P, W = P * acb_poly([-node, 1]) + W * weight, W * acb_poly([-node, 1])
    return [P[n].mid() for n in range(x.size + 1)]
