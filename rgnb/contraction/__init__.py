r"""The pseudo-deformed quasispin, which turns a spin into a boson (thesis chapter 5).

.. math:: [S^z, S^\pm] = \pm S^\pm, \qquad [S^+, S^-] = 2 [\xi S^z + (\xi - 1) s]

At xi = 1 this is a spin s. At any xi > 0 it is a spin s/xi in disguise, with ladder operators
sqrt(xi) times as large. At xi = 0 they are sqrt(2s) times those of a boson.
"""

from rgnb.contraction._deformed import Deformed, quasispin
from rgnb.contraction._tamm_dancoff import tamm_dancoff, tamm_dancoff_path

__all__ = ["Deformed", "quasispin", "tamm_dancoff", "tamm_dancoff_path"]
