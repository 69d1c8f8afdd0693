r"""The determinant formulas of thesis sections 3.3, 4 and 5.4, as functions of plain arrays.

These are the raw formulas in double precision, for study and for off-shell states. They do not
estimate their error, and some lose every digit at a few dozen sites. For eigenstates use
`State.amplitude`, `State.overlap` and `rgnb.form_factors`, which are checked.

=============== ====================================================================================
Quantity        Representations
=============== ====================================================================================
<n|v>           `amplitude_permanent`, `amplitude_izergin`, `amplitude_j`, `amplitude_k`
With a boson    `amplitude_dicke`, `amplitude_extended`, which state their own conventions
<v|w>           `overlap_slavnov`, `overlap_j`, `overlap_k`; `overlap_gaudin` for w = v
<v|Sz_k|w>      `sz_slavnov`, `sz_j`
Dual states     `dual_rapidities`, `dual_ratio`, `domain_wall`
Cauchy matrices `cauchy_determinant`, `cauchy_inverse`, `cauchy_j`, `cauchy_permanent`,
                `cauchy_sylvester`, `cauchy_hadamard`; `permanent` for any matrix
=============== ====================================================================================

Conventions
-----------
States are those of `rgnb.exact.bethe_vector`, and are not normalised:

.. math:: |v\rangle = \prod_{a=1}^N \Big(\sum_i X(e_i, v_a) S^+_i\Big) |{\downarrow\dots}\rangle

A bra is the transpose of its ket; nothing is conjugated. Wherever a function takes `g`, the
rapidities `v` must be on shell, and are refused if they miss

.. math:: 1/g + \sum_i s_i Z(e_i, v_a) - \sum_{b \ne a} Z(v_b, v_a) = 0

by more than 1e-6 of the size of the terms. The rapidities `w` are arbitrary.

levels : array_like
    The e_i, real and distinct. For `rgnb.CentralSpin` they are 0 and the -1/A_j.
g : float
    In every algebra, the coupling of `rgnb.Gaudin`. With S = sum_i s_i, it is g for
    `rgnb.ReducedBCS`, 1/field for `rgnb.CentralSpin` and 1/(S - N + 1 - 1/G) for `rgnb.PWave`.
algebra : str
    See `rgnb.algebra`. The XXZ formulas contain a constant c and a weight r(u):

    ===================== === =========
    ``"rational"``        0   1
    ``"trigonometric"``   i   exp(i u)
    ``"hyperbolic"``      1   exp(u)
    ``"hyperbolic-sqrt"`` 1   sqrt(u)
    ===================== === =========

    Section 4.4 of the thesis is ``"hyperbolic-sqrt"`` in other conventions: its coupling g' has
    1/g' = 1/g + S - N, and its states lack a factor 2 sqrt(v_a) for each rapidity.
spins : float or array_like
    One spin, or one per site. A function without this argument holds for spins 1/2 only.
log : bool
    Return the complex logarithm, with an imaginary part from -pi to pi; that of zero is -inf.
    Otherwise a result outside the range of a double raises `OverflowError`.

Examples
--------
The overlap of two normalised ground states, up to its sign:

>>> import numpy as np, rgnb
>>> from rgnb import determinants as det
>>> e = np.arange(1.0, 21)
>>> bra, ket = (rgnb.ReducedBCS(e, g).ground_state(10) for g in (-1.0, -0.5))
>>> v, w = bra.rapidities, ket.rapidities
>>> norms = det.overlap_gaudin(e, v, -1.0, log=True) + det.overlap_gaudin(e, w, -0.5, log=True)
>>> raw = np.exp(det.overlap_k(e, v, w, -1.0, log=True) - norms / 2)
>>> bool(np.isclose(abs(raw), bra.overlap(ket)))
True
"""

from rgnb.determinants._amplitudes import (
    amplitude_izergin,
    amplitude_j,
    amplitude_k,
    amplitude_permanent,
)
from rgnb.determinants._boson import amplitude_dicke, amplitude_extended
from rgnb.determinants._cauchy import (
    cauchy_determinant,
    cauchy_hadamard,
    cauchy_inverse,
    cauchy_j,
    cauchy_permanent,
    cauchy_sylvester,
    permanent,
)
from rgnb.determinants._duals import domain_wall, dual_rapidities, dual_ratio
from rgnb.determinants._products import overlap_gaudin, overlap_j, overlap_k, overlap_slavnov
from rgnb.determinants._sz import sz_j, sz_slavnov

__all__ = [
    "amplitude_dicke",
    "amplitude_extended",
    "amplitude_izergin",
    "amplitude_j",
    "amplitude_k",
    "amplitude_permanent",
    "cauchy_determinant",
    "cauchy_hadamard",
    "cauchy_inverse",
    "cauchy_j",
    "cauchy_permanent",
    "cauchy_sylvester",
    "domain_wall",
    "dual_rapidities",
    "dual_ratio",
    "overlap_gaudin",
    "overlap_j",
    "overlap_k",
    "overlap_slavnov",
    "permanent",
    "sz_j",
    "sz_slavnov",
]
