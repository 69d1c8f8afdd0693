"""Equal levels as one larger spin."""

import numpy as np
from numpy.typing import ArrayLike

from rgnb._checks import Floats, real_array, real_number, spin_array


def merge_levels(
    levels: ArrayLike, spins: ArrayLike = 0.5, *, tolerance: float = 1e-13
) -> tuple[Floats, Floats]:
    """Join equal levels into one site whose spin is the sum of theirs.

    The merged model keeps the states in which each group has its largest total spin. These
    include the ground state of an attractive pairing model; the others have a smaller spin there.

    Parameters
    ----------
    levels : array_like
        Levels, or the couplings of a central spin.
    spins : float or array_like
    tolerance : float
        Levels count as equal if they differ by no more than this times the largest absolute
        level. The default joins only those that differ by rounding.

    Returns
    -------
    levels, spins : ndarray
        In order of first appearance.

    Examples
    --------
    >>> import rgnb
    >>> rgnb.merge_levels([2.0, 1.0, 2.0, 2.0])
    (array([2., 1.]), array([1.5, 0.5]))
    """
    e = real_array("levels", levels, 10**7)
    s = spin_array(spins, e.size)
    if real_number("tolerance", tolerance) < 0:
        raise ValueError(f"tolerance must be zero or positive; got {tolerance}.")
    order = np.argsort(e, kind="stable")
    starts = np.flatnonzero(np.diff(e[order], prepend=-np.inf) > tolerance * np.abs(e).max())
    lowest = np.repeat(e[order[starts]], np.diff(starts, append=e.size))
    total = np.add.reduceat(s[order], starts)
    # The spin-weighted mean, written so that exactly equal levels come back unchanged.
    mean = e[order[starts]] + np.add.reduceat(s[order] * (e[order] - lowest), starts) / total
    appearance = np.argsort(np.minimum.reduceat(order, starts))
    return mean[appearance], total[appearance]
