"""Gets a process ready to estimate, without all of them compiling the same kernels at once."""

import fcntl
import gc
import os
from contextlib import ExitStack, suppress

from numba.core import event
from threadpoolctl import threadpool_limits

import estimator
from estimator.numerics.cache import folders


class _TurnTaker(event.Listener):
    """Waits for the cache's lock at the first compilation, so a warm start waits for nobody."""

    def __init__(self, held: ExitStack) -> None:
        self._held = held
        self._has_asked = False

    def on_start(self, event: event.Event) -> None:
        if self._has_asked:
            return
        self._has_asked = True
        for folder in folders():
            # Where a folder cannot be locked, compiling side by side is only slower.
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                # Where nothing can be written, waiting would bring nothing to load.
                if os.access(folder, os.W_OK):
                    descriptor = os.open(folder, os.O_RDONLY)
                    self._held.callback(os.close, descriptor)
                    return fcntl.flock(descriptor, fcntl.LOCK_EX)

    def on_end(self, event: event.Event) -> None:
        """The lock is kept until every kernel is compiled."""


def prepare_process() -> None:
    """On a cold cache one process compiles; the others wait, then load what it wrote."""
    with ExitStack() as held, event.install_listener("numba:compile", _TurnTaker(held)):
        estimator.warm_up()
    # After the warm-up, which loads SciPy's BLAS beside NumPy's.
    threadpool_limits(1)
    # A full collection would otherwise walk all of numba, and stall an estimate for 100 ms.
    gc.collect()
    gc.freeze()
