"""Published parameter sets."""

import numpy as np

from rgnb._checks import Floats

__all__ = ["iron56"]


def iron56() -> tuple[Floats, Floats]:
    """Return the Woods-Saxon neutron levels of 56Fe in MeV, and their quasi-spins (2j + 1)/4.

    The shells are 1d5/2, 1d3/2, 2s1/2, 1f7/2, 2p3/2, 1f5/2, 2p1/2, 3s1/2, 2d5/2 and 1g9/2. They
    lie above a 16O core, so the 30 neutrons leave N = 11 pairs for them.

    References
    ----------
    Table 3.1 of Claeys' thesis, which takes them from S. Rombouts and co-workers (1998). The row
    that the table calls Omega is 2s + 1, not 2j + 1.

    Examples
    --------
    >>> import rgnb
    >>> levels, spins = rgnb.datasets.iron56()
    >>> round(rgnb.ReducedBCS(levels, -0.5, spins).ground_state(11).energy, 5)
    -364.17941
    """
    levels = [
        -21.5607,
        -19.6359,
        -19.184,
        -10.4576,
        -8.4804,
        -7.7003,
        -7.6512,
        -0.3861,
        0.2225,
        0.5631,
    ]
    two_j = np.array([5, 3, 1, 7, 3, 5, 1, 1, 5, 9])
    return np.array(levels), (two_j + 1) / 4
