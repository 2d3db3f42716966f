"""Processes that take slices of an inline batch.

Half of an estimate's time is spent in Python, so threads alone cannot fill a second core. A helper
starts at the first batch that could use it, joins in once it is warm, and ends with its pipe.
"""

import logging
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import orjson

from estimator.wire import BatchRequest
from service.logs import configure_logging
from worker import batches
from worker.kernels import prepare_process

_READY = b"ready\n"
_log = logging.getLogger(__name__)


class Helper:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        # Held until it is warm, and for each exchange: a cancelled request may leave one going.
        self._talking = threading.Lock()
        self._talking.acquire()
        threading.Thread(target=self._await_ready, name="helper-start", daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    @property
    def is_free(self) -> bool:
        return not self._talking.locked()

    def estimate(self, batch: BatchRequest, span: slice) -> list[dict[str, Any]] | None:
        """The results of these items, or None if the process has died."""
        with self._talking, suppress(OSError, ValueError):
            self._requests.write(
                b"%b\n%b\n" % (batches.spec_of(batch), batches.input_of(batch, span))
            )
            self._requests.flush()
            return orjson.loads(self._replies.readline())
        self.end()
        return None

    def end(self) -> None:
        self._process.kill()
        self._process.wait()

    def _await_ready(self) -> None:
        if self._replies.readline() != _READY:
            self.end()
        self._talking.release()


class Helpers:
    """Used on the event loop only, so it needs no lock."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._all: list[Helper] = []
        self._lent: set[Helper] = set()

    @contextmanager
    def borrow(self, wanted: int) -> Iterator[list[Helper]]:
        """Those that are free now, `wanted` at most. Nobody waits for one to start."""
        self._start(min(wanted, self._most))
        free = [helper for helper in self._all if helper.is_free and helper not in self._lent]
        self._lent.update(free[:wanted])
        try:
            yield free[:wanted]
        finally:
            self._lent.difference_update(free[:wanted])

    def close(self) -> None:
        for helper in self._all:
            helper.end()

    def _start(self, count: int) -> None:
        self._all = [helper for helper in self._all if helper.is_alive]
        try:
            while len(self._all) < count:
                self._all.append(Helper())
        except OSError as error:
            _log.warning("A batch helper could not start: %s", error)


def _serve() -> None:
    configure_logging()
    prepare_process()
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    reply = _READY
    while True:
        replies.write(reply)
        replies.flush()
        spec, data = requests.readline(), requests.readline()
        if not data.endswith(b"\n"):
            return
        reply = orjson.dumps(batches.results_of(spec, data)) + b"\n"


if __name__ == "__main__":
    with suppress(KeyboardInterrupt, BrokenPipeError):
        _serve()
