"""Calls of a kernel shared among the cores. Kernels release the GIL, so threads are enough."""

import contextvars
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

from estimator.numerics.cores import usable_cores

_Result = TypeVar("_Result")


@cache
def _pool() -> tuple[ThreadPoolExecutor, int]:
    cores = usable_cores()
    return ThreadPoolExecutor(max(cores - 1, 1), "kernel"), cores


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def map_in_threads(
    function: Callable[..., _Result], calls: Sequence[tuple[Any, ...]], threads: int | None = None
) -> list[_Result]:
    """The caller works too, so it never waits for a pool that others keep busy."""
    results: list[Any] = [None] * len(calls)
    waiting = iter(range(len(calls)))

    def work() -> None:
        for index in waiting:
            results[index] = function(*calls[index])

    pool, cores = _pool()
    spare = min(threads or cores, len(calls)) - 1
    others = [pool.submit(contextvars.copy_context().run, work) for _ in range(spare)]
    work()
    for other in others:
        if not other.cancel():
            other.result()
    return results
