"""The loop of `doa live`: take a frame, answer it, and hand its line to each output."""

import statistics
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from service.live.feed import Feed, Frame

_POLL_SECONDS = 0.1
_RECENT_SECONDS = 3.0
Line = dict[str, Any]


class UnansweredError(Exception):
    """This frame gets no reply, but the next may."""


class Answerer(Protocol):
    def answer(self, frame: Frame, more: Collection[Any]) -> Line:
        """The frame's reply, with `more` in its `include`."""


class Output:
    def maps_wanted(self) -> Collection[str]:
        """What the next frame should include for this output alone."""
        return ()

    def write(self, line: Line, maps: Line) -> None:
        """`maps` were made for an output's `maps_wanted`, and are not part of the line."""

    def tick(self) -> None:
        """Called after each frame, and several times a second while none comes."""

    def close(self) -> None:
        """Called however the run ends."""


@dataclass
class Progress:
    answered: int = 0
    dropped: int = 0
    trouble: str | None = None
    """Why the last frame was not answered."""
    _recent: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=1000))

    def add(self, delay_ms: float) -> None:
        self.answered += 1
        self.trouble = None
        self._recent.append((time.monotonic(), delay_ms))

    def summary(self, feed: Feed) -> str:
        """The rate and the median delay of the last few seconds, and the losses so far."""
        since = time.monotonic() - _RECENT_SECONDS
        recent = [one for one in self._recent if one[0] > since]
        words = [f"{self.answered:,} frame{'s' * (self.answered != 1)}"]
        if len(recent) > 1:
            words.append(f"{(len(recent) - 1) / (recent[-1][0] - recent[0][0]):.1f} a second")
        if recent:
            words.append(f"delay {statistics.median(delay for _, delay in recent):.0f} ms")
        elif self.answered:
            words.append(f"none for {time.monotonic() - self._recent[-1][0]:.0f} s")
        words += [f"{self.dropped:,} dropped", feed.condition(), self.trouble or ""]
        return ", ".join(filter(None, words))


def lines(
    feed: Feed,
    answerer: Answerer,
    outputs: Sequence[Output],
    progress: Progress,
    is_done: Callable[[], bool],
) -> Iterator[Line]:
    """Yields each frame's line after the outputs have had it, until the feed ends or `is_done`."""
    while not is_done():
        try:
            frame = feed.take(_POLL_SECONDS)
        except EOFError:
            return
        if frame and (answered := _answer(frame, answerer, outputs, progress)):
            line, maps = answered
            for output in outputs:
                output.write(line, maps)
            yield line
        for output in outputs:
            output.tick()


def _answer(
    frame: Frame, answerer: Answerer, outputs: Sequence[Output], progress: Progress
) -> tuple[Line, Line] | None:
    progress.dropped += frame.skipped
    more = {name for output in outputs for name in output.maps_wanted()}
    try:
        reply = answerer.answer(frame, more)
    except UnansweredError as error:
        progress.dropped += 1
        progress.trouble = str(error)
        return None
    maps = {name: reply.pop(name) for name in more.difference(frame.include) if name in reply}
    delay_ms = 1000 * (time.monotonic() - frame.arrived)
    progress.add(delay_ms)
    line = {"frame": frame.number, "timestamp_ns": frame.timestamp_ns, "dropped": progress.dropped}
    return line | frame.stamp | {"delay_ms": round(delay_ms, 3)} | reply, maps
