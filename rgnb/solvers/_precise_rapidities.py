"""Rapidities in high precision, where double precision cannot place them."""

from typing import Any

import numpy as np
from flint import acb, acb_poly, arb, ctx

from rgnb._checks import Complexes, Integers
from rgnb._errors import ConvergenceError
from rgnb.solvers._arithmetic import Array, numbers, own_precision
from rgnb.solvers._coordinates import Coordinates
from rgnb.solvers._fields import LinearField
from rgnb.solvers._polynomials import coefficients_of, coordinates, degree, log_slopes
from rgnb.solvers._precise import Path, follow
from rgnb.solvers._problem import ACCURACY, Coupling, Problem, Solution


def zeros(problem: Problem, coupling: Coupling, label: Integers, known: Solution) -> Array:
    """Return the zeros of the Heine-Stieltjes polynomial, once two precisions agree on them."""
    try:
        return _converged_zeros(problem, coupling, label, known)
    except ConvergenceError as error:
        raise ConvergenceError(
            f"The rapidities cannot be found to {ACCURACY:g}: {error}. "
            "The energy, charges and occupations of this state are not affected."
        ) from None


def _converged_zeros(
    problem: Problem, coupling: Coupling, label: Integers, known: Solution
) -> Array:
    with own_precision():
        path = follow(problem, coupling, label, None if problem.CLOSED else known)
        u = path.u = arb(coupling.a / coupling.b)
        previous = None
        special = u == 0 or (problem.algebra.Gamma < 0 and 2 * float(u) % 1 == 0)  # may have inf
        scale = abs(u) if u != 0 else arb(problem.reach.min())
        if isinstance(problem, LinearField):  # the hair detunes the boson
            scale = u.sqrt().mid()
        divisions = problem.N if problem.algebra.Gamma == 0 and u == 0 else 1  # by the hair
        while True:
            path.set_precision(2 * ctx.prec)
            # A field a hair off the true one keeps rapidities that meet, or diverge, apart and
            # finite. A coefficient that changes with the hair is zero without it.
            hair, pair = scale / 2 ** (ctx.prec // (2 * divisions + 2)), []
            for hairs in (1, 2):
                path.nudge = (hairs * hair).mid()
                path.polish()
                pair.append(coefficients_of(path))
            top = max(range(degree(problem) + 1), key=lambda n: abs(pair[0][n]).mid())
            one, two = ([(p / each[top]).mid() for p in each] for each in pair)
            limit = [p if abs(p - q) < abs(p) / 1000 else 0 for p, q in zip(one, two, strict=True)]
            sound = (special or limit[-1] != 0) and _gives_charges(problem, path, limit)
            v = _zeros(problem, limit) if sound else None
            if previous is not None and v is not None and _same_points(problem, v, previous):
                return v
            previous = v


def sharpen(
    frame: Coordinates, u: float, anchors: Integers, offsets: Complexes
) -> Complexes | None:
    """Refine rapidities near a singular point, where the terms of their equations cancel.

    Only the residual needs more digits, so this costs far less than `Roots.refined`, which keeps
    them all. Return the offsets, or None if they do not settle.
    """
    problem, poles = frame.problem, frame.poles
    spins = poles.spin.astype(complex)
    spins[-1] += poles.origin_spin + poles.origin_rate * u
    scale = np.maximum(np.abs(offsets), frame.spacing[anchors])
    with own_precision():
        c = acb(problem.algebra._c)
        x = coordinates(
            problem, numbers(problem.levels.tolist()) - frame.centre * problem.exponential
        )
        s = numbers(problem.spins.tolist())
        origin = ((arb(u) + problem.shift) / c + s.sum() - problem.N + 1) / 2 if frame.c else 0
        for _ in range(10):
            v = np.append(x, 0)[anchors] + np.array([acb(offset) for offset in offsets.tolist()])
            residual = [
                s @ (1 / (x - own))
                - (1 / (np.delete(v, a) - own)).sum()
                + (origin / own if frame.c else u)
                for a, own in enumerate(v)
            ]
            jacobian = frame.between(anchors, offsets) ** -2
            np.fill_diagonal(jacobian, 0)
            diagonal = (frame.gaps[anchors] - offsets[:, None]) ** -2 @ spins - jacobian.sum(axis=1)
            room = np.abs(diagonal) ** -0.5
            try:
                matrix = (jacobian + np.diag(diagonal)) * room * room[:, None]
                step = room * np.linalg.solve(matrix, room * np.array(residual, complex))
            except np.linalg.LinAlgError:
                return None
            offsets = offsets - step
            if np.all(np.abs(step) <= 1e-13 * scale):
                return offsets
    return None


def _same_points(problem: Problem, *sets: Array) -> bool:
    v, w = (each.astype(complex)[np.isfinite(each.astype(complex))] for each in sets)
    mismatch = np.abs(v[:, None] - w).min(axis=1, initial=np.inf)
    scale = np.abs(v) + np.ptp(problem.levels) + 1e-30 * np.abs(v).max(initial=0)
    return v.size == w.size and bool(np.all(mismatch <= 1e-14 * scale))


def _gives_charges(problem: Problem, path: Path, coefficients: list[Any]) -> bool:
    """Whether P'/P on each level is what Lambda says."""
    c, p = acb(problem.algebra._c), acb_poly(coefficients)
    size = acb_poly([abs(coefficient) for coefficient in coefficients])
    reaches = problem.reach.tolist() if path.levels.size > 1 else [abs(path.u).sqrt() + 1e-100]
    for x, Lambda, reach in zip(
        coordinates(problem, path.levels), log_slopes(path), reaches, strict=True
    ):
        slope = p.derivative()(x) * (2 * c * x if problem.algebra.Gamma else 1)
        scale = (abs(Lambda) + reach) * abs(size(abs(x) + 1 / reach * (problem.algebra.Gamma == 0)))
        if abs(slope - Lambda * p(x)).mid() > scale.mid() / 10**12:
            return False
    return True


def _zeros(problem: Problem, coefficients: list[Any]) -> Array | None:
    """Return the rapidities; missing powers at either end are zeros at x = 0 and at infinity."""
    powers = [n for n, coefficient in enumerate(coefficients) if coefficient != 0]
    if not powers:
        return None
    try:
        polynomial = acb_poly(coefficients[powers[0] : powers[-1] + 1])
        roots = polynomial.roots(maxprec=4 * ctx.prec)
        smallest = min([arb(1)] + [abs(root).mid() for root in roots if abs(root) > 0])
        roots = polynomial.roots(tol=smallest / 2**150, maxprec=4 * ctx.prec)
    except ValueError:
        return None
    low, high = 0j, complex(np.inf, 0)
    if problem.exponential:
        c = acb(problem.algebra._c)
        roots = [_logarithm(root.mid()) / (2 * c) for root in roots]
        high = high if problem.algebra.Gamma < 0 else complex(0, -np.inf)
        low = -high
    return np.array([low] * powers[0] + roots + [high] * (degree(problem) - powers[-1]), object)


def _logarithm(x: Any) -> Any:
    """Return log(x), on the upper side of the cut if x is negative but for rounding."""
    return (acb(x.real) if abs(x.imag) < abs(x.real) / 2**120 else x).log()
