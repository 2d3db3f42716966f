"""An MCAP file that is whole at every moment, so that a kill costs only its last second."""

import os
import time
from pathlib import Path
from typing import BinaryIO

from estimator.radar import ros
from service.live.feed import Feed
from service.live.pipeline import Line, Output

_FLUSH_SECONDS = 0.8


class Recorder(Output):
    """An older file of that name stands until the first frame has come."""

    def __init__(self, path: Path, feed: Feed) -> None:
        self._path, self._feed = path, feed
        self._open: tuple[ros.Bag, BinaryIO] | None = None
        self._unsaved_since: float | None = None
        ros.Bag(None, [])  # Loads the writer, so that the first frames do not wait for it.

    def write(self, line: Line, maps: Line) -> None:
        is_first = self._open is None
        self._opened()[0].add(line)
        self._unsaved_since = self._unsaved_since or time.monotonic()
        if is_first:
            self._save()

    def tick(self) -> None:
        if self._unsaved_since and time.monotonic() - self._unsaved_since > _FLUSH_SECONDS:
            self._save()

    def close(self) -> None:
        if self._open or not self._path.exists():
            bag, file = self._opened()
            with file:
                _write(file, bag.finished())

    def _opened(self) -> tuple[ros.Bag, BinaryIO]:
        if self._open is None:
            bag = ros.Bag(self._feed.reading, [one.to_dict() for one in self._feed.warnings])
            self._open = bag, self._path.open("wb", buffering=0)
        return self._open

    def _save(self) -> None:
        """Appends in one write, with a provisional footer that the next write replaces."""
        bag, file = self._opened()
        end = ros.provisional_end() if file.seekable() else b""
        _write(file, bag.flushed() + end)
        if end:
            file.seek(-len(end), os.SEEK_CUR)
        self._unsaved_since = None


def _write(file: BinaryIO, data: bytes) -> None:
    while data:
        data = data[file.write(data) :]
