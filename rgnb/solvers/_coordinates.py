"""Coordinates x in which the Bethe equations of every algebra are rational.

Z(u, v) is 1/(x_u - x_v) in the rational algebra, and c (x_u + x_v)/(x_u - x_v) in the others, with
c^2 = -Gamma. There x = exp(2 c u), or u itself in the square-root form.
"""

from functools import cache, lru_cache

import flint
import numpy as np

from rgnb._checks import Complexes, Integers
from rgnb.solvers._fields import LinearField
from rgnb.solvers._problem import Problem
from rgnb.solvers._rapidity_kernel import Poles


class Coordinates:
    """The poles of a problem's Bethe equations: its levels, then the origin if c is not 0."""

    @np.errstate(all="ignore")  # hyperbolic levels hundreds apart overflow, and then fail checks
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        levels, L = problem.levels, problem.levels.size
        self.c = problem.algebra._c
        self.centre = problem.centre
        self.x: Complexes = levels.astype(complex)
        gaps = self.x - self.x[:, None]
        if self.problem.exponential:
            self.x = np.exp(2 * self.c * (levels - self.centre))
            gaps = (
                2
                * np.sinh(self.c * gaps)
                * np.exp(self.c * np.add.outer(levels - self.centre, levels - self.centre))
            )
        spins, origin_spin, origin_rate = problem.spins.copy(), 0j, 0j
        if self.c:
            gaps = np.block([[gaps, -self.x[:, None]], [self.x, 0]])
            self.x, spins = np.append(self.x, 0), np.append(spins, 0)
            origin_rate = -1 / (2 * self.c)
            origin_spin = origin_rate * problem.shift - (spins.sum() - problem.N + 1) / 2
        self.gaps: Complexes = gaps
        real, imag = np.ascontiguousarray(gaps.real), np.ascontiguousarray(gaps.imag)
        self.poles = Poles(real, imag, spins, origin_spin, origin_rate)
        distances = np.abs(gaps) + np.diag(np.full(len(gaps), np.inf))
        self.spacing = distances.min(axis=1) if len(gaps) > 1 else np.ones(L)
        if isinstance(problem, LinearField):  # no pole, but the bosons' rapidities gather there
            self.x = np.append(self.x, problem.frequency)
            self.gaps = gaps = self.x - self.x[:, None]
        # Plain positions, from the origin unless the levels huddle far from it.
        huddled = not self.c or np.abs(gaps[0, :L]).max() < 0.5 * abs(self.x[0])
        self.positions: Complexes = gaps[0 if huddled else L]

    @staticmethod
    @lru_cache(maxsize=2)
    def of(problem: Problem) -> "Coordinates":
        """Return coordinates that the states of one spectrum or sweep share."""
        return Coordinates(problem)

    def locate(self, rapidities: Complexes) -> tuple[Integers, Complexes]:
        """Return anchors and offsets of rapidities given in the algebra's own variable."""
        x = (
            np.exp(2 * self.c * (rapidities - self.centre))
            if self.problem.exponential
            else rapidities
        )
        anchors = np.abs(x[:, None] - self.x).argmin(axis=1)
        offsets = x - self.x[anchors]
        if self.problem.exponential:
            near = anchors < self.problem.levels.size
            shift = rapidities[near] - self.problem.levels[anchors[near]]
            offsets[near] = (
                2 * self.x[anchors[near]] * np.exp(self.c * shift) * np.sinh(self.c * shift)
            )
        return anchors, offsets

    def anchor(self, positions: Complexes) -> tuple[Integers, Complexes]:
        """Return the nearest pole to each of `positions`, and the offset from it."""
        anchors = np.abs(positions[:, None] - self.positions).argmin(axis=1)
        return anchors, positions - self.positions[anchors]

    def between(self, anchors: Integers, offsets: Complexes) -> Complexes:
        """Return the matrix x_b - x_a of the rapidities, with ones on its diagonal."""
        differences = self.gaps[np.ix_(anchors, anchors)] + (offsets - offsets[:, None])
        np.fill_diagonal(differences, 1)
        return np.asarray(differences)

    def present(self, anchors: Integers, offsets: Complexes) -> Complexes:
        """Return the rapidities as users see them."""
        return tidy(self.rapidities(anchors, offsets), float(np.ptp(self.problem.levels)))

    def weak_coupling(self, label: Integers, g: complex) -> tuple[Integers, Complexes]:
        """Return anchors and offsets of the rapidities to first order in g."""
        anchors = np.repeat(np.arange(label.size), label)
        roots = [
            _cluster(int(k), 2 * float(s)) for k, s in zip(label, self.problem.spins, strict=True)
        ]
        stretch = 2 * self.c * self.x[anchors] if self.c else 1
        return anchors, np.concatenate(roots) * g * stretch

    def rapidities(self, anchors: Integers, offsets: Complexes) -> Complexes:
        """Return the rapidities in the algebra's own variable."""
        x = self.x[anchors]
        if not self.problem.exponential:
            return np.asarray(x + offsets)
        near = np.abs(offsets) < 0.5 * np.abs(x)
        v = np.empty_like(offsets)
        shift = np.arctanh(offsets[near] / (2 * x[near] + offsets[near]))  # log1p, kept accurate
        v[near] = self.problem.levels[anchors[near]] + shift / self.c
        with np.errstate(divide="ignore"):
            far = np.log(x[~near] + offsets[~near])
        far.imag[far.imag < 1e-9 - np.pi] += 2 * np.pi  # a negative x has one logarithm, not two
        # By parts, since complex arithmetic would turn an infinite rapidity into NaN.
        real, imag = (far.real, far.imag) if self.c.real else (far.imag, -far.real)
        v.real[~near], v.imag[~near] = self.centre + real / 2, imag / 2
        return v


@cache
def _cluster(k: int, capacity: float) -> Complexes:
    """Return (v - e)/g for k excitations on an isolated level of spin s = capacity/2.

    These are the zeros of the Laguerre polynomial L_k^(-2s-1)(-2z). They are too ill-conditioned
    for double precision from k = 20 or so.
    """
    if k < 2:
        return np.full(k, capacity / 2, complex)
    exact, coefficients = flint.fmpq(*capacity.as_integer_ratio()), [flint.fmpq(1)]
    for n in range(k):  # a deformed spin need not be a half-integer
        coefficients.append(coefficients[-1] * -2 * (k - n) / ((n + 1) * (exact - n)))
    mean = int(capacity - k + 1) // 2  # flint finds them much sooner once they surround the origin
    centred = flint.fmpq_poly(coefficients)(flint.fmpq_poly([mean, 1])).numer()
    return np.array([complex(root) + mean for root, _ in centred.complex_roots()])


def tidy(rapidities: Complexes, scale: float) -> Complexes:
    """Sort rapidities, with real ones exactly real and conjugate pairs exactly conjugate."""
    v = rapidities.copy()
    finite = np.flatnonzero(np.isfinite(v))
    if finite.size:
        w = v[finite]
        partner = np.abs(w[:, None] - w.conj()).argmin(axis=1)
        mutual = partner[partner] == np.arange(w.size)
        close = np.abs(w - w[partner].conj()) <= 1e-6 * (np.abs(w.imag) + scale) + 1e-14 * np.abs(w)
        v[finite] = np.where(mutual & close, (w + w[partner].conj()) / 2, w)
    return np.sort_complex(v)
