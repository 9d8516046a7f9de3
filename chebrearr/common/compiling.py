"""The one way in which kernels are compiled.

Numba's cache watches only a kernel's own file: after editing what it calls, delete `__pycache__`.
"""

from collections.abc import Callable
from typing import Any

import numba

from chebrearr.common.types import Floats

_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, without the GIL, and keep the result on disk where that is possible."""
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(function, **_OPTIONS)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper that only kernels call."""
    return numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


def frozen(array: Floats) -> Floats:
    """A read-only view, so that one compiled version serves writable and read-only input."""
    view = array.view()
    view.flags.writeable = False
    return view
