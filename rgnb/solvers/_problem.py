r"""What the solvers solve, and what they return.

Every model is reduced to the Bethe equations

    h + sum_i s_i Z(e_i, v_a) - sum_{b != a} Z(v_b, v_a) = 0,      h = 1/g = a/b + shift.

The coupling is a pair (a, b), so that zero coupling (b = 0) and zero field (a = 0) are both
ordinary points. `shift` lets a model follow a state in its own coupling b/a, even where g passes
through infinity on the way. The results are

    q_i = -b s_i Lambda_i,      Lambda_i = sum_a Z(e_i, v_a),      <n_i> = dq_i/da,

in terms of which b h Q_i = q_i - s_i (b h - b sum_j s_j Z_ij), and sum_i q_i = N b h.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rgnb._algebras import Algebra, between_levels
from rgnb._checks import MAX_SITES, Complexes, Floats, Integers, capacities

# Largest estimated error of a result, relative to `charge_scale` or `energy_scale`.
ACCURACY = 1e-10
ENERGY_ACCURACY = 1e-11
SAFETY = 4.0  # multiplies each estimate, since two random probes can both come out small

_PROBES = np.random.default_rng(0).normal(size=(2, MAX_SITES + 1))
_PROBES += 0.5 * np.sign(_PROBES)  # no equation is left out


def probes(size: int) -> Floats:
    """Return two rows of fixed random numbers of order one, so that results are reproducible."""
    return np.ascontiguousarray(_PROBES[:, :size])


class Coupling(NamedTuple):
    """The point h = a/b + shift. The sign of a/b, that of b if a = 0, says where labels start."""

    a: float
    b: float

    @property
    def side(self) -> float:
        """+1 for states followed from h = +infinity, -1 for those from h = -infinity."""
        return -1.0 if (self.a < 0) != (self.b < 0) else 1.0


@dataclass(frozen=True)
class Solution:
    """One state. `error` is its largest estimated error, scaled so that ACCURACY is the limit."""

    q: Floats
    occupations: Floats
    weighted: float  # sum_i w_i q_i, the part of the energy that depends on the state
    error: float
    method: str
    rapidities: Complexes | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """N excitations on given sites, with the weights w_i of a Hamiltonian sum_i w_i Q_i."""

    algebra: Algebra
    levels: Floats
    spins: Floats
    N: int
    weights: Floats
    shift: float = 0.0

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def exponential(self) -> bool:
        """Whether Z(u, v) is rational in exponentials of u and v, rather than in u and v."""
        return self.algebra.name in ("trigonometric", "hyperbolic")

    @cached_property
    def centre(self) -> float:
        """The middle of the band."""
        return float(self.levels.max() + self.levels.min()) / 2

    @cached_property
    def capacities(self) -> Integers:
        return capacities(self.spins)

    @cached_property
    def Z(self) -> Floats:
        return between_levels(self.algebra.Z, self.levels)

    @cached_property
    def reach(self) -> Floats:
        """The size of each site's strongest coupling: an inverse level spacing."""
        largest = np.maximum(self.Z.max(axis=1), -self.Z.min(axis=1))
        return np.hypot(largest, abs(self.algebra.Gamma))

    @cached_property
    def weak_field(self) -> float:
        """A value of abs(a/b) far above which every state is close to its product state."""
        Z, s = np.abs(self.Z), self.spins
        collective = abs(self.algebra.Gamma) * s.sum() + abs(self.shift)
        return float(np.max(Z @ s + 2 * s * self.reach) + collective)

    @cached_property
    def centred_weights(self) -> Floats:
        """Weights less their median; the sum rule gives the rest of the energy without rounding."""
        return np.asarray(self.weights - self._median_weight)

    @cached_property
    def _median_weight(self) -> float:
        return float(np.median(self.weights))

    @cached_property
    def _interaction(self) -> float:
        """The size of the largest two-spin term of the Hamiltonian, per unit of b."""
        terms = np.subtract.outer(self.weights, self.weights)
        terms *= self.Z
        return max(terms.max(), -terms.min(), abs(self.algebra.Gamma) * np.ptp(self.weights))

    @cached_property
    def vacuum_interaction(self) -> float:
        """sum_ij w_i s_i s_j Z_ij, summed in a form that is safe for close levels."""
        terms = np.subtract.outer(self.weights, self.weights) * self.Z
        return float(self.spins @ terms @ self.spins) / 2

    def charge_factors(self, coupling: Coupling) -> tuple[float, float]:
        """Return the factors of Sz_i and of the interaction in Q_i: (1, g), or (0, 1) at h = 0."""
        field = coupling.a + self.shift * coupling.b
        if abs(field) <= max(1e-15 * abs(coupling.a), 1e-200):  # zero but for rounding
            return 0.0, 1.0
        return 1.0, coupling.b / field

    def charges(self, coupling: Coupling, q: Floats) -> Floats:
        """Return the eigenvalues of the Q_i of `charge_factors`."""
        field, g = self.charge_factors(coupling)
        unit = coupling.a + self.shift * coupling.b if field else coupling.b
        return np.asarray(q / unit - self.spins * (field - g * (self.Z @ self.spins)))

    def sum_rule(self, coupling: Coupling) -> float:
        """Return the part of sum_i w_i q_i that `centred_weights` leaves out."""
        return self._median_weight * self.N * (coupling.a + self.shift * coupling.b)

    def energy_scale(self, coupling: Coupling) -> float:
        """Return the size of one matrix element of the Hamiltonian, a floor for relative errors."""
        scale = abs(coupling.a) * np.ptp(self.weights) + abs(coupling.b) * self._interaction
        return float(scale) or 1.0

    def charge_scale(self, coupling: Coupling, q: Floats) -> Floats:
        """Return the unit in which the error of each q_i is measured."""
        return np.abs(q) + self.spins * (abs(coupling.a) + abs(coupling.b) * self.reach)


def fill(order: Integers, capacity: Integers, N: int) -> Integers:
    """Return the label that puts N excitations on the sites in the given order."""
    before = np.cumsum(capacity[order]) - capacity[order]
    label = np.empty_like(capacity)
    label[order] = np.clip(N - before, 0, capacity[order])
    return label
