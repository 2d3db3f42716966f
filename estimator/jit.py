"""How the hot loops are compiled."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reordering lets sums vectorise. NaN and infinity keep their meaning, so failures stay visible.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


@cache
def _digest_of_all_kernels() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text)).hexdigest()[:8]


def kernel(function: _Function) -> _Function:
    """`@kernel` compiles on first use, caches on disk, and releases the GIL while running."""
    # numba notices a change to a kernel's own file, but not to the kernels that it calls.
    # It names cache files by __qualname__, so this keeps an upgrade from loading stale code.
    function.__qualname__ += f"_{_digest_of_all_kernels()}"
    compile_ = numba.njit(cache=True, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
    return cast(_Function, compile_(function))
