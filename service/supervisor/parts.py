"""Keeps a set of processes running until it is told to stop, and never leaves one behind."""

import logging
import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

_POLL_SECONDS = 0.1
_STABLE_SECONDS = 10.0
_LONGEST_PAUSE_SECONDS = 5.0
_MOST_FAILED_STARTS = 3
# The shell reads a pipe that only the supervisor holds open. However the supervisor ends, the
# read returns, and the shell kills its process group: the part and all that the part started.
_GUARD = ("/bin/sh", "-c", "trap '' HUP INT TERM; read _; kill -s KILL 0")

logger = logging.getLogger(__name__)


class StartError(Exception):
    """The service cannot start. The message gives the cause and the cure."""


@dataclass(frozen=True)
class Part:
    name: str
    command: Sequence[str | Path]
    grace_seconds: float
    """How long it may take to end after SIGTERM."""
    environment: Mapping[str, str] = field(default_factory=dict)
    """Added to the supervisor's own."""
    descriptors: Sequence[int] = ()
    folder: Path | None = None
    essential: bool = False
    """Whether the service should end when this part keeps failing to start."""
    prepare: Callable[[bool], Sequence[str]] = lambda has_failed: ()
    """Runs before each start, and gives further arguments. An OSError puts the start off."""
    watch: Callable[[], None] = lambda: None
    """Runs several times a second while the part lives."""


class _Process:
    """One part, in a process group of its own, beside a guard."""

    _process: subprocess.Popen[bytes]
    _guard: subprocess.Popen[bytes]
    _group: int

    def __init__(self, part: Part) -> None:
        self.part = part
        self._quick_deaths = 0
        self._failed_starts = 0
        self._has_failed = False
        self._restart_at: float | None = None
        self._start()

    def tend(self) -> None:
        """Start the part again if it has died, after a pause if it keeps dying."""
        if self._restart_at is not None:
            if time.monotonic() >= self._restart_at:
                self._start()
        elif (code := self._process.poll()) is not None:
            self._clear_away()
            self._plan_restart(code)
        elif self._guard.poll() is not None:
            self._guard.communicate()
            self._guard = _start_guard(self._group)
        else:
            self.part.watch()

    def is_alive(self) -> bool:
        return self._restart_at is None and self._process.poll() is None

    def ask_to_stop(self) -> None:
        if self.is_alive():
            self._process.terminate()
        self._stop_by = time.monotonic() + self.part.grace_seconds

    def await_stop(self, is_urgent: Callable[[], bool]) -> None:
        while self.is_alive() and time.monotonic() < self._stop_by and not is_urgent():
            time.sleep(_POLL_SECONDS / 5)
        if self._restart_at is None:
            self._clear_away()

    def _start(self) -> None:
        try:
            arguments = self.part.prepare(self._has_failed)
        except OSError as error:
            logger.error("The %s cannot start yet: %s", self.part.name, error)
            self._restart_at = time.monotonic() + _LONGEST_PAUSE_SECONDS
            return
        self._guard = _start_guard()
        self._group = self._guard.pid
        self._process = subprocess.Popen(
            [*self.part.command, *arguments],
            env={**os.environ, **self.part.environment},
            cwd=self.part.folder,
            stdin=subprocess.DEVNULL,
            pass_fds=self.part.descriptors,
            process_group=self._group,
        )
        self._started_at = time.monotonic()
        self._restart_at = None
        logger.info("Started the %s as process %d", self.part.name, self._process.pid)

    def _clear_away(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._group, signal.SIGKILL)
        self._process.wait()
        self._guard.communicate()

    def _plan_restart(self, code: int) -> None:
        self._has_failed = code > 0
        is_quick = time.monotonic() - self._started_at < _STABLE_SECONDS
        self._quick_deaths = self._quick_deaths + 1 if is_quick else 0
        self._failed_starts = self._failed_starts + 1 if is_quick and code > 0 else 0
        pause = min(max(self._quick_deaths - 1, 0) * 0.5, _LONGEST_PAUSE_SECONDS)
        self._restart_at = time.monotonic() + pause
        if self.part.essential and self._failed_starts >= _MOST_FAILED_STARTS:
            raise StartError(f"The {self.part.name} fails to start. The log above has the cause.")
        how = f"signal {-code}" if code < 0 else f"exit code {code}"
        logger.warning("The %s ended with %s; starting it again", self.part.name, how)


def _start_guard(group: int = 0) -> subprocess.Popen[bytes]:
    return subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=group)


@contextmanager
def running(part: Part) -> Iterator[Callable[[], bool]]:
    """Run the part once, to the end of the block. Gives a test of whether it still lives."""
    process = _Process(part)
    try:
        yield process.is_alive
    finally:
        process.ask_to_stop()
        process.await_stop(is_urgent=lambda: False)


def supervise(stages: Sequence[Sequence[Part]], on_stop: Callable[[], None]) -> None:
    """Run until a signal, then stop the stages last to first. A second Ctrl-C skips the grace."""
    received: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Under nohup, a hang-up stays ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda number, _: received.append(number))
    running = [[_Process(part) for part in stage] for stage in stages]
    try:
        while not received:
            for stage in running:
                for process in stage:
                    process.tend()
            time.sleep(_POLL_SECONDS)
    finally:
        logger.info("Stopping")
        on_stop()
        for stage in reversed(running):
            for process in stage:
                process.ask_to_stop()
            for process in stage:
                process.await_stop(is_urgent=lambda: signal.SIGINT in received[1:])
