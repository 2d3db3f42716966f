"""How the hot loops are compiled."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


@cache
def _digest_of_all_kernels() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text)).hexdigest()[:8]


def kernel(function: _Function) -> _Function:
    """`@kernel` compiles on first use, caches on disk, and releases the GIL while running."""
    # numba notices a change to a kernel's own file, but not to the kernels that it calls.
    # It names cache files by __qualname__, so this keeps an upgrade from loading stale code.
    function.__qualname__ += f"_{_digest_of_all_kernels()}"
    # No fastmath: with it, code fresh from the compiler rounds otherwise than code from the cache,
    # and a study's numbers would depend on which process ran each chunk.
    compile_ = numba.njit(cache=True, nogil=True, error_model="numpy")
    return cast(_Function, compile_(function))
