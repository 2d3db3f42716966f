"""What `doa live` prints: JSON lines on standard output, and its status on standard error."""

import shutil
import sys
import time

import orjson

from service.cli import cube_output
from service.live.feed import Feed
from service.live.pipeline import Line, Output, Progress

_ON_A_TERMINAL_SECONDS, _IN_A_LOG_SECONDS = 0.25, 5.0
_ERASE = "\r\x1b[K"


class JsonLines(Output):
    """The first line also says how the source is read, and has the warnings about all of it."""

    def __init__(self, feed: Feed) -> None:
        self._feed, self._is_first = feed, True

    def write(self, line: Line, maps: Line) -> None:
        reading, warnings = self._feed.reading, self._feed.warnings
        if self._is_first and reading:
            line = line | {"reading": reading}
        if self._is_first and (reading or warnings):
            line = line | {"capture_warnings": [warning.to_dict() for warning in warnings]}
        self._is_first = False
        sys.stdout.buffer.write(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE))
        sys.stdout.buffer.flush()


class Status(Output):
    """One line, rewritten on a terminal. Each kind of warning is said once, above it."""

    def __init__(self, feed: Feed, progress: Progress, shares_the_screen: bool) -> None:
        self._feed, self._progress = feed, progress
        self._is_rewritten = sys.stderr.isatty() and not shares_the_screen
        self._said: set[tuple[bool, str]] = set()
        self._latest, self._shown_at = "", -_IN_A_LOG_SECONDS
        self._trouble: str | None = None

    def write(self, line: Line, maps: Line) -> None:
        if not self._latest:
            self._erase()
            cube_output.describe(self._feed.reading, self._feed.warnings)
        kinds = {(one["cured"], one.get("cause") or one["code"]): one for one in line["warnings"]}
        for cured, kind in sorted(kinds.keys() - self._said):
            self._erase()
            message = kinds[cured, kind]["message"]
            cube_output.warn(f"{kind}, first in frame {line['frame']}", message, cured)
        self._said.update(kinds)
        self._latest = _found(line)

    def tick(self) -> None:
        pause = _ON_A_TERMINAL_SECONDS if self._is_rewritten else _IN_A_LOG_SECONDS
        has_changed = bool(self._progress.trouble) != bool(self._trouble)
        if time.monotonic() - self._shown_at < (min(pause, 1) if has_changed else pause):
            return
        self._shown_at, self._trouble = time.monotonic(), self._progress.trouble
        text = "; ".join(filter(None, [self._progress.summary(self._feed), self._latest]))
        if self._is_rewritten:
            text = _ERASE + text[: shutil.get_terminal_size().columns - 1]
        print(text, end="" if self._is_rewritten else "\n", file=sys.stderr, flush=True)

    def close(self) -> None:
        self._erase()
        print(self._progress.summary(self._feed), file=sys.stderr)

    def _erase(self) -> None:
        if self._is_rewritten:
            print(_ERASE, end="", file=sys.stderr)


def _found(line: Line) -> str:
    points = line["points"]
    if "x_m" in points:
        return f"{len(points['x_m']):,} points"
    if "bearing_deg" in points:
        return ", ".join(f"bearing {one:.1f}°" for one in points["bearing_deg"]) or "no source"
    return ", ".join(f"{one:.1f}°" for one in points["angle_deg"]) or "no source"
