"""Values on a singular point, from samples on a circle round it.

At a singular point 2s + 1 rapidities meet on a level, or some meet at zero or at infinity. Each has
a branch point there, and one turn round it permutes them. Symmetric functions of those that
permute are analytic, so their mean over the circle is their value at its centre.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rgnb._checks import Complexes, Floats, Integers
from rgnb.solvers._coordinates import Coordinates

POINTS = 32
ANALYTIC = 1e-11  # largest negative harmonic of a power sum, for a cluster of unit radius


def taylor_terms(samples: Complexes) -> tuple[Complexes, Complexes, Floats]:
    """Return the terms of order 0 and 1 of functions sampled on a circle, and their error.

    An analytic function has no negative harmonics. What is found there measures rounding,
    aliasing and any singularity inside the circle, all at once.
    """
    harmonics = np.fft.fft(samples, axis=0) / len(samples)
    return harmonics[0], harmonics[1], np.abs(harmonics[-4:]).max(axis=0)


def centre_rapidities(
    frame: Coordinates, circle: Sequence[tuple[Integers, Complexes]]
) -> tuple[Integers, Complexes] | None:
    """Return anchors and offsets at the centre, or None if the circle is too wide to tell."""
    anchors, offsets = map(np.array, zip(*circle, strict=True))
    N = anchors.shape[1]
    moved = frame.gaps[np.ix_(anchors[0], anchors[-1])] + (offsets[-1] - offsets[0][:, None])
    successor = np.abs(moved).argmin(axis=0)
    count, cycle = connected_components(coo_array((np.ones(N), (np.arange(N), successor)), (N, N)))

    found_anchors, found_offsets = np.empty(N, np.int64), np.empty(N, complex)
    for members in (np.flatnonzero(cycle == k) for k in range(count)):
        own_anchors, own_offsets = anchors[:-1, members], offsets[:-1, members]
        guess = own_anchors[0, 0]
        middle = np.mean(frame.gaps[guess, own_anchors] + own_offsets)
        pole = int(np.abs(frame.gaps[guess] - middle).argmin())
        roots = _cluster_at_centre(frame.gaps[pole, own_anchors] + own_offsets)
        if roots is None:  # perhaps they meet at infinity
            pole = len(frame.gaps) - 1
            inverses = _cluster_at_centre(1 / (frame.gaps[pole, own_anchors] + own_offsets))
            if inverses is None:
                return None
            roots = np.where(inverses == 0, np.inf, 1 / inverses)
        found_anchors[members], found_offsets[members] = pole, roots
    return found_anchors, found_offsets


def _cluster_at_centre(samples: Complexes) -> Complexes | None:
    """Return the centre values of numbers that permute on the circle, from their power sums."""
    size, radius = samples.shape[1], np.abs(samples).max()
    powers = np.cumprod(np.broadcast_to(samples / radius, (size, *samples.shape)), axis=0)
    sums, _, noise = taylor_terms(powers.sum(axis=2).T)
    if not noise.max() <= ANALYTIC * size:
        return None
    if np.abs(sums).max() <= 4 * noise.max() + 1e-14 * size:  # on the singular point itself
        return np.zeros(size, complex)
    coefficients = np.ones(size + 1, complex)
    for k in range(1, size + 1):  # Newton's identities
        coefficients[k] = -(coefficients[k - 1 :: -1] @ sums[:k]) / k
    return np.asarray(radius * np.roots(coefficients), complex)
