"""What a call does when its kernel is not in the cache.

Compiling takes minutes. So another process does it, and until then kernels run uncompiled. A call
that is too slow that way, or that Python's arithmetic refuses, waits for the compiled kernel.
"""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, Literal

from estimator.numerics import compiler
from estimator.numerics.cache import NotCompiledError
from estimator.numerics.interpreted import Allowance, attempt

Action = Literal["compile", "refuse", "stand_in"]
WAIT_VARIABLE = "OFFGRID_DOA_WAIT_FOR_KERNELS"
UNCOMPILED_SECONDS = 10.0

_log = logging.getLogger(__name__)
_action: ContextVar[Action | None] = ContextVar("action", default=None)
served: ContextVar[Allowance | None] = ContextVar("served", default=None)
"""A server's allowance for one request. With it a call never waits, but raises NotCompiledError."""


class Process:
    """How this process stands with the compiler."""

    def __init__(self) -> None:
        self.waits = os.environ.get(WAIT_VARIABLE, "0") not in ("", "0")
        """Whether a missing kernel is compiled here and now."""
        self.tell: Callable[[str], None] = _log.info
        self.allowance = Allowance(UNCOMPILED_SECONDS)
        self.has_started = False
        self._told: set[str] = set()

    def say(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self.tell(message)


process = Process()


def action() -> Action:
    if chosen := _action.get():
        return chosen
    return "compile" if process.waits and served.get() is None else "stand_in"


@contextmanager
def acting(chosen: Action) -> Iterator[None]:
    token = _action.set(chosen)
    try:
        yield
    finally:
        _action.reset(token)


def stand_in(kernel: Any, arguments: tuple[Any, ...]) -> Any:
    if action() == "refuse":
        raise NotCompiledError
    if (allowance := served.get()) is None:
        _see_to_a_compiler()
    # Whatever Python raises, the compiled kernel has the last word.
    with suppress(Exception):
        return attempt(kernel.in_python, arguments, allowance or process.allowance)
    if allowance is not None:
        raise NotCompiledError
    process.say("This needs the compiled kernels. Waiting for them, which takes a few minutes.")
    with compiler.turn(), acting("compile"):
        return kernel(*arguments)


def _see_to_a_compiler() -> None:
    """One for each process at most, and none while another's runs."""
    if process.has_started:
        return
    with suppress(BlockingIOError), compiler.turn(wait=False) as lock:
        process.has_started = True
        if compiler.start(lock, detached=True) is None:
            cure = "Set NUMBA_CACHE_DIR to a folder that can be written."
            if not compiler.can_fork():
                cure = "Compile them once, with `doa demo FOLDER` or estimator.warm_up()."
            return process.say(
                f"The kernels run uncompiled, as they cannot be compiled in the background. {cure}"
            )
    process.say("The kernels are compiling in the background, once; until then they run slowly.")
