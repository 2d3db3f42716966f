"""A capture's files, uploaded or on disk, read a piece at a time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from estimator import Caveat, InputError
from service.readers.files import File, quoted

_NUMBERED = re.compile(r"(.*?)(\d{1,9})(\.bin)", re.IGNORECASE | re.DOTALL)
_SPLIT_BY_TI = re.compile(r"(.*_Raw_)\d{1,9}(\.bin)", re.IGNORECASE | re.DOTALL)

Frames = Iterator[tuple[np.ndarray, list[Caveat]]]
"""Each cube, with any doubts about how it was read."""


@dataclass(frozen=True, slots=True)
class Source:
    name: str
    size: int
    held: bytes | Path

    def read(self, start: int, count: int) -> bytes:
        if isinstance(self.held, bytes):
            return self.held[start : start + count]
        try:
            with self.held.open("rb") as stream:
                stream.seek(start)
                return stream.read(count)
        except OSError as error:
            raise self.label.error(f"cannot be read: {error.strerror}.") from None

    @property
    def label(self) -> File:
        return File(self.name, b"")

    def whole(self) -> File:
        return File(self.name, self.read(0, self.size))


def uploaded(files: Sequence[File]) -> list[Source]:
    return [Source(file.name, len(file.data), file.data) for file in files]


def on_disk(paths: Sequence[Path]) -> list[Source]:
    """Naming the first part of a capture that TI's software has split names them all."""
    named = list(paths)
    parts = [match for path in paths if (match := _SPLIT_BY_TI.fullmatch(str(path)))]
    if len(parts) == 1 and parts[0][0] == f"{parts[0][1]}0{parts[0][2]}":
        stem, suffix = parts[0].groups()
        while (following := Path(f"{stem}{len(named) - len(paths) + 1}{suffix}")).is_file():
            named.append(following)
    return [_on_disk(path) for path in dict.fromkeys(named)]


def _on_disk(path: Path) -> Source:
    try:
        size = path.stat().st_size
    except OSError as error:
        raise InputError(
            "file", f"{quoted(str(path))} cannot be opened: {error.strerror}."
        ) from None
    if not path.is_file():
        raise InputError("file", f"{quoted(str(path))} is a folder or a pipe. Name the files.")
    return Source(str(path), size, path)


class Stream:
    """The parts of a capture, end to end. Numbered parts of one name go by their numbers."""

    def __init__(self, parts: Sequence[Source]) -> None:
        self.parts = _in_order(parts)
        self.size = sum(part.size for part in parts)

    def read(self, start: int, count: int) -> bytes:
        pieces = []
        for part in self.parts:
            if start < part.size and count > 0:
                pieces.append(part.read(start, count))
                count -= len(pieces[-1])
            start = max(start - part.size, 0)
        return b"".join(pieces)


def _in_order(parts: Sequence[Source]) -> list[Source]:
    matches = [match for part in parts if (match := _NUMBERED.fullmatch(part.name))]
    if len(matches) < len(parts) or len({match[1] for match in matches}) > 1:
        return list(parts)
    numbers = [int(match[2]) for match in matches]
    first = 0 if _SPLIT_BY_TI.fullmatch(parts[0].name) else min(numbers)
    for expected, number in enumerate(sorted(numbers), first):
        if number != expected:
            fault = (
                f"Part {expected} is missing" if number > expected else f"Part {number} is twice"
            )
            raise InputError(
                "file",
                f"{fault} among the files of {quoted(matches[0][1])}. They are cut in the middle "
                "of frames, so give each once, from the first.",
            )
    return [parts[index] for index in np.argsort(numbers)]
