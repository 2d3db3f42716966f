"""Finds what is whole in one file of the embedded server's append-only log.

The file is a sequence of commands in Redis's protocol. Those of one atomic step of the store stand
between MULTI and EXEC, and count only together.
"""

import mmap
import re
from collections.abc import Iterator
from typing import NamedTuple

Data = bytes | mmap.mmap
Span = tuple[int, int]

_COMMAND = re.compile(rb"\*([1-9][0-9]{0,8})\r\n\$([0-9]{1,2})\r\n([A-Za-z]+)\r\n")
_LENGTH = re.compile(rb"\$([0-9]{1,10})\r\n")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x1f]")
_SNAPSHOT = re.compile(rb"(REDIS|VALKEY)([0-9]{3,4})")
_CUT_BYTES = 6


class Snapshot(NamedTuple):
    """The format of a file that is a binary snapshot (RDB), and not a sequence of commands."""

    family: str
    version: int


def snapshot_format(data: Data) -> Snapshot | None:
    head = _SNAPSHOT.fullmatch(data[:9])
    return Snapshot(head[1].decode(), int(head[2])) if head else None


def command_names(data: Data) -> set[str]:
    return {name.decode() for name, _, _ in _commands(data)}


def damaged_spans(data: Data) -> list[Span]:
    """The bytes, from and to, that belong to no whole step."""
    spans, sound_until = [], 0
    for start, end in [*_whole_steps(data), (len(data), len(data))]:
        if start > sound_until:
            spans.append((sound_until, start))
        sound_until = end
    return spans


def _whole_steps(data: Data) -> Iterator[Span]:
    opened: int | None = None
    # Commands that follow damage are the tail of a step if an EXEC comes before any MULTI.
    doubtful: list[Span] | None = None
    last_end = 0
    for name, start, end in _commands(data):
        if start != last_end:
            yield from doubtful or ()
            opened, doubtful = None, []
        last_end = end
        if name == b"MULTI":
            yield from doubtful or ()
            opened, doubtful = start, None
        elif name == b"EXEC":
            if opened is not None:
                yield opened, end
            opened = doubtful = None
        elif doubtful is not None:
            doubtful.append((start, end))
        elif opened is None:
            yield start, end
    yield from doubtful or ()


def _commands(data: Data) -> Iterator[tuple[bytes, int, int]]:
    """The name, start and end of each whole command, wherever it lies."""
    place = 0
    while head := _COMMAND.search(data, place):
        end = _end_of_arguments(data, head.end(), int(head[1]) - 1)
        if end is None or int(head[2]) != len(head[3]):
            place = head.end()
        else:
            yield head[3].upper(), head.start(), end
            place = end


def _end_of_arguments(data: Data, place: int, count: int) -> int | None:
    for index in range(count):
        if not (length := _LENGTH.match(data, place)):
            return None
        start, end = length.end(), length.end() + int(length[1])
        if data[end : end + 2] != b"\r\n":
            return None
        # A lost block reads as zeros, which neither a key nor JSON can hold.
        if data.find(b"\0", start, end) >= 0 and (index == 0 or _was_json(data[start:end])):
            return None
        place = end + 2
    return place


def _was_json(value: bytes) -> bool:
    """Whether it is JSON with a hole, and not binary data, where zeros belong."""
    if _CONTROL.search(value) or b'":' not in value:
        return False
    head = value.rstrip(b"\0\n")
    is_a_header = b"\0" not in head and head.endswith(b"}")
    # A hole may cut a character at either end.
    return not is_a_header and value.decode(errors="replace").count("\ufffd") <= _CUT_BYTES
