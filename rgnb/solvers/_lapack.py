"""SciPy's LAPACK, callable from cached kernels.

A function pointer compiled into a kernel would make it uncacheable. A named symbol is looked up
each time the kernel is loaded.
"""

from typing import Any

from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address


def _routine(name: str, arguments: int) -> Any:
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    binding.add_symbol(f"rgnb_{name}", address)
    return types.ExternalFunction(f"rgnb_{name}", types.void(*[types.voidptr] * arguments))


dgetrf = _routine("dgetrf", 6)
zgetrf = _routine("zgetrf", 6)
zgetrs = _routine("zgetrs", 9)
