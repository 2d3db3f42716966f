"""How the hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from estimator.numerics.cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
# No fastmath: with it, code fresh from the compiler rounds otherwise than code from the cache,
# and a study's numbers would depend on which process ran each chunk.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """`@kernel` compiles on first use, caches on disk, and releases the GIL while running."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    if compiled is not function:
        compiled._cache = KernelCache(function)
    return cast(_Function, compiled)
