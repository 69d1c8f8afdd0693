"""Where a path may lose its state: narrow avoided crossings and exceptional points.

Two states meet at complex couplings, the exceptional points, and a path that goes round one ends on
the other state. In the rational and trigonometric algebras these keep well away from the real axis.

In the hyperbolic algebras the Ising term beats the exchange term, so the sites below and above some
energy trade excitations only by tunnelling. All charges of two such states nearly agree when
h + Sz(below) - Sz(above) vanishes half-way between them: at abs(h) < sum s_i, with h - Sz a whole
number. These crossings can be exponentially narrow, so a path must land on each of them.

The Fermi sea on the attractive side has a single well. Its crossings are no narrower than the
exchange term between neighbouring levels.
"""

import numpy as np

from rgnb._checks import Integers
from rgnb.solvers._problem import Coupling, Problem, fill


def narrowest(problem: Problem, label: Integers, side: float) -> float:
    """Return a lower estimate of the width in h of this state's crossings, between 0 and 1."""
    order = np.argsort(problem.levels)
    if side > 0 or not np.array_equal(label, fill(order, problem.capacities, problem.N)):
        return 0.0
    with np.errstate(over="ignore"):
        X = problem.algebra.X(problem.levels[order[1:]], problem.levels[order[:-1]])
    return float(X.min(initial=1.0))


def safe_angle(problem: Problem, coupling: Coupling, label: Integers) -> float:
    """Return an angle to the real axis within which a path should keep its state; it may be 0."""
    total = problem.spins.sum()
    ahead = problem.crossings(coupling.side)
    if np.any(ahead + 0.5 > abs(coupling.a / coupling.b)):
        return float(narrowest(problem, label, coupling.side) / (4 * (ahead[0] + 1)))
    # One level far from all others couples to their total spin, with a width sqrt(S) at a field S.
    return float(min(0.2, 0.5 / np.sqrt(total)))
