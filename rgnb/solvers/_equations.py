r"""The eigenvalue-based equations for any spin (thesis sections 3.2 and 3.2.5).

Lambda(u) = sum_a Z(u, v_a) obeys a Riccati equation. With S = sum_j s_j, and the derivative taken
in the variable for which Z' = -(Z^2 + Gamma),

    Lambda^2 + Lambda' + 2 h Lambda - 2 sum_j s_j Z(u, e_j) (Lambda - Lambda_j) = Gamma N (2S - N).

The unknowns are the first 2 s_i Taylor coefficients of Lambda about each level, site after site.
The coefficient after those drops out of the last equation of its site, which closes the system:

    (lambda * lambda) + 2 h lambda + A lambda = Gamma N (2S - N) [at order zero],

where * multiplies the series of each site with itself. The functions here take NumPy arrays of
floats or of flint numbers.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rgnb._checks import Integers


class Equations(NamedTuple):
    """The general form, for y = b lambda. A boson or a transverse field adds the terms in a.

        y * y + 2 a (field y + tilt y_below) + b A y = b^2 bb + a b ab + a^2 aa

    y_below is the coefficient one order lower on the same site. A uniform field h adds
    h (2 y - b drift) to the left. A `source` is the derivative of aa by a second parameter.
    """

    transposed: NDArray[Any]  # A^T
    field: NDArray[Any]
    bb: NDArray[Any]
    ab: NDArray[Any]
    aa: NDArray[Any]
    drift: NDArray[Any]
    source: NDArray[Any]
    tilt: float = 0.0
    sum_rule: bool = False  # whether sum_i s_i y_i = -N (a + shift b) holds as well


def layout(capacity: Integers) -> tuple[Integers, Integers, Integers]:
    """Return the first unknown of each site, and the site and Taylor order of each unknown."""
    first = np.cumsum(capacity) - capacity
    site = np.repeat(np.arange(capacity.size), capacity)
    return first, site, np.arange(site.size) - first[site]


def linear_part(Z: NDArray[Any], capacity: Integers, Gamma: Any) -> NDArray[Any]:
    """Return the transpose of A, which is the order in memory that LAPACK wants."""
    first, site, order = layout(capacity)
    if site.size == capacity.size:  # spin 1/2: A = Z - diag(sum_j Z_ij), and Z is antisymmetric
        transposed = -Z
        np.fill_diagonal(transposed, -Z.sum(axis=1))
        return transposed

    depth = int(capacity.max())
    two_s = capacity.astype(Z.dtype)
    # Taylor coefficients in x of Z(e_i + x, e_j), and of x Z(e_i + x, e_i).
    series, regular = [Z], [Gamma * 0 + 1]
    for k in range(1, depth):
        square = sum(series[n] * series[k - 1 - n] for n in range(k))
        series.append(-(square + Gamma * (k == 1)) / k)
        np.fill_diagonal(series[k], 0)
        square = sum(regular[n] * regular[k - n] for n in range(1, k))
        regular.append(-(square + Gamma * (k == 2)) / (k + 1))

    A = np.zeros((site.size, site.size), Z.dtype)
    for k in range(depth):
        rows = np.flatnonzero(order == k)
        A[np.ix_(rows, first)] += series[k][site[rows]] * two_s
        rows = np.flatnonzero(order >= k)
        A[rows, rows - k] -= (series[k] @ two_s)[site[rows]]
        if k:
            A[rows, rows - k + 1] -= two_s[site[rows]] * regular[k]
    rows = np.flatnonzero(order + 1 < capacity[site])
    A[rows, rows + 1] += (order + 1 - capacity[site])[rows].astype(Z.dtype)
    return np.ascontiguousarray(A.T)
