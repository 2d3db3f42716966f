"""One budget for all the estimates of a larger task, such as a chunk of a job."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from estimator.numerics.budget import Budget

_current: ContextVar[Budget | None] = ContextVar("budget", default=None)


@contextmanager
def shared_budget(seconds: float) -> Iterator[Budget]:
    token = _current.set(budget := Budget(seconds))
    try:
        yield budget
    finally:
        _current.reset(token)


def current_budget() -> Budget | None:
    return _current.get()


def seconds_left() -> float | None:
    return None if (budget := _current.get()) is None else budget.seconds
