"""Kernels run as the plain Python that they are written in, 50 to 1,000 times slower."""

import itertools
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from types import FunctionType
from typing import Any

import numpy as np

uncompiled: ContextVar[bool] = ContextVar("uncompiled", default=False)
"""While it is set, kernels run as plain Python."""

_LOOPS_BETWEEN_CHECKS = 256


class TooSlowError(Exception):
    pass


class Allowance:
    """Seconds of processor time that may go to uncompiled kernels, in any threads."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


class _Meter(threading.local):
    allowance: Allowance | None = None
    read_at = 0.0

    def charge(self) -> None:
        if self.allowance is not None:
            before, self.read_at = self.read_at, time.thread_time()
            self.allowance.seconds -= self.read_at - before
            if self.allowance.seconds < 0:
                raise TooSlowError


_meter, _loops = _Meter(), itertools.count()


def _metered_range(*bounds: int) -> range:
    if not next(_loops) % _LOOPS_BETWEEN_CHECKS:
        _meter.charge()
    return range(*bounds)


def metered(function: Any) -> Callable[..., Any]:
    """The same code, which can be stopped where any of its loops begins."""
    names = function.__globals__ | {"range": _metered_range}
    return FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)


def attempt(function: Callable[..., Any], arguments: tuple[Any, ...], allowance: Allowance) -> Any:
    """What the compiled kernel would return and write. If this raises, it has written nothing.

    It raises when the allowance is spent, and where compiled code would go on with inf or NaN.
    """
    if allowance.seconds <= 0:
        raise TooSlowError
    given = {id(one): one for one in arguments if _is_writable(one)}
    before = {key: array.copy("K") for key, array in given.items()}
    drafts = {key: array.copy("K") for key, array in given.items()}
    token = uncompiled.set(True)
    _meter.allowance, _meter.read_at = allowance, time.thread_time()
    try:
        with np.errstate(all="ignore"):
            result = function(*(drafts.get(id(one), one) for one in arguments))
        allowance.seconds -= time.thread_time() - _meter.read_at
    finally:
        _meter.allowance = None
        uncompiled.reset(token)
    for key, array in given.items():
        # Only what changed, as other threads may be filling in the same table.
        np.copyto(array, drafts[key], where=drafts[key] != before[key])
    return _boxed(result)


def _is_writable(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.flags.writeable


def _boxed(value: Any) -> Any:
    """Compiled code returns Python's numbers, never NumPy's."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_boxed, value))
    if isinstance(value, list):
        return list(map(_boxed, value))
    return value.item() if isinstance(value, np.generic) else value
