"""Continuation in the charges and in the rapidities. The solvers know no model by name.

The models choose among them by themselves. The public functions are the methods of thesis
section 3.2, for study and for problems that no model covers.
"""

from rgnb.solvers._thesis import eigenvalue_variables, invert_heine_stieltjes, invert_polynomial

__all__ = ["eigenvalue_variables", "invert_heine_stieltjes", "invert_polynomial"]
