"""The Bethe equations of a `LinearField` along a complex path, which serves large spins.

As in `_witness`, a result counts only if two paths agree on it.
"""

from itertools import pairwise

import numpy as np
from scipy.special import roots_hermitenorm

from rgnb._algebras import between_levels
from rgnb._checks import Complexes, Floats, Integers
from rgnb.solvers import _homotopy
from rgnb.solvers._boson_roots import BosonRoots, converge
from rgnb.solvers._coordinates import Coordinates
from rgnb.solvers._fields import LinearField
from rgnb.solvers._problem import ACCURACY, ENERGY_ACCURACY, SAFETY, Coupling, Solution
from rgnb.solvers._rapidity import METHOD
from rgnb.solvers._witness import agree

MAX_N = 400


def solve(problem: LinearField, coupling: Coupling, label: Integers) -> Solution | None:
    """Return the state with its rapidities, or None."""
    angle, previous = 0.3 / np.sqrt(problem.spins.sum() + problem.N), None
    for _ in range(3 if problem.N <= MAX_N else 0):
        found = _along(problem, coupling, label, angle)
        if found and previous and agree(problem, coupling, found, previous):
            return found
        angle, previous = angle / 3, found or previous
    return None


@np.errstate(all="ignore")
def _along(
    problem: LinearField, coupling: Coupling, label: Integers, angle: float
) -> Solution | None:
    frame, b, offset = Coordinates.of(problem), coupling.b, problem.offset(coupling)
    start = problem.frequency + offset

    def linearise(v: Complexes, t: complex) -> tuple[Complexes, Complexes, Complexes, Floats]:
        to_levels, between = 1 / (problem.levels - v[:, None]), between_levels(problem.algebra.Z, v)
        field = (v - start) / (b * t)
        residual = field + offset / b + to_levels @ problem.spins + between.sum(axis=1)
        slopes = 1 / (b * t) + to_levels**2 @ problem.spins - (between**2).sum(axis=1)
        closeness = np.abs(np.hstack([to_levels, between])).max(axis=1)
        return residual, np.diag(slopes) + between**2, -field / t, closeness

    # At weak coupling the bosons' rapidities are the zeros of a Hermite polynomial.
    t = min(1.0, 0.02 / (b * problem.start(coupling) * (1 + problem.spins.sum()))) * np.exp(
        1j * angle
    )
    sites, offsets = frame.weak_coupling(label, b * t)
    bosons = problem.N - sites.size
    hermite = roots_hermitenorm(bosons)[0] if bosons else np.empty(0)
    on_levels = problem.levels[sites] + offsets / (problem.levels[sites] - start)
    v: Complexes | None = np.append(on_levels, start + 1j * np.sqrt(b * t / 2) * hermite)
    for here, there in pairwise([t, np.exp(1j * angle), 1.0]):
        v = None if v is None else _homotopy.follow(linearise, v, here, there)
    roots = None if v is None else converge(BosonRoots.double(frame, 1.0, 1 / b, *frame.locate(v)))
    return _solution(problem, coupling, roots) if roots else None


def _solution(problem: LinearField, coupling: Coupling, roots: BosonRoots) -> Solution | None:
    """Evaluate the roots, and again after shaking them."""
    samples = []
    for each in (roots, roots.shaken(0), roots.shaken(1)):
        q = -coupling.b * problem.spins * each.inverse_to_levels.sum(axis=0)
        samples.append(np.r_[q, each.responses.sum(axis=0)[1:], (each.v - problem.frequency).sum()])
    values, L = samples[0].real, problem.levels.size
    energy = max(abs(values[-1]), problem.energy_scale(coupling)) * ENERGY_ACCURACY / ACCURACY
    scales = np.r_[problem.charge_scale(coupling, values[:L]), np.ones(L), energy]
    error = SAFETY * float((np.abs(np.array(samples) - values) / scales).max())
    if not error <= ACCURACY:
        return None
    return Solution(values[:L], values[L:-1], float(values[-1]), error, METHOD, roots.v)
