"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

import numba

from chebrearr.common.errors import ChebrearrError
from chebrearr.common.kernel_cache import KernelCache
from chebrearr.common.types import Floats

_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, without the GIL, and keep the result on disk where that is possible."""
    if numba.config.DISABLE_JIT:
        return _refuse
    compiled = numba.njit(function, **_OPTIONS)
    with suppress(RuntimeError, OSError):  # no folder for the cache can be written
        compiled._cache = KernelCache(function)
    return compiled


def _refuse(*_: Any) -> NoReturn:
    raise ChebrearrError(
        "NUMBA_DISABLE_JIT is set, but the kernels use vector instructions that only the compiler "
        "has. Unset it, or set it to 0"
    )


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper that only kernels call."""
    return numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


def frozen(array: Floats) -> Floats:
    """A read-only view, so that one compiled version serves writable and read-only input."""
    view = array.view()
    view.flags.writeable = False
    return view
