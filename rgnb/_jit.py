"""How every numba kernel is compiled.

Numba's cache does not notice an edit in another file, so a kernel may call only the kernels of
its own file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them vectorise, but NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, releasing the GIL, and cache it where that is possible."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable cache directory
        return cast(Function, numba.njit(**_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """Let kernels call `function`, which must neither allocate nor return an array.

    It then needs no wrapper for Python and no reference counting, so it compiles and runs faster.
    """
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))
