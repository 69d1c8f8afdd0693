"""Explicit bases, sparse operators and Bethe vectors.

Their cost is exponential in the number of sites. They are for teaching and for checking: no
Bethe-ansatz result of the library comes from here.
"""

from rgnb.exact._basis import basis, dimension
from rgnb.exact._operators import bethe_vector, operator, raising, spin_operators

__all__ = ["basis", "bethe_vector", "dimension", "operator", "raising", "spin_operators"]
