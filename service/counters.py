"""Counts that all gateway processes share, in memory, and that outlive a restart of one.

prometheus_client shares counts through mapped files, where a full disk ends a process with SIGBUS.
Here each gateway has a table of its own in one block of memory, which the supervisor holds.
"""

import mmap
import os
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

Key = tuple[str, ...]

# A row is a count, then the length of its key, then the key. The first empty row ends a table.
_ROW_BYTES = 256
_KEY_AT = 9
_ROWS = 8192
_TABLE_BYTES = _ROWS * _ROW_BYTES


@contextmanager
def shared_memory(tables: int) -> Iterator[int | None]:
    """A descriptor for `Counters`, or None where there is no room for one."""
    try:
        descriptor = _allocate(tables * _TABLE_BYTES)
    except OSError:
        yield None
        return
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _allocate(size: int) -> int:
    if hasattr(os, "memfd_create"):
        descriptor = os.memfd_create("doa-metrics")
        os.ftruncate(descriptor, size)
        return descriptor
    with tempfile.TemporaryFile() as file:
        # Written out now, so that the mapping never has to ask the disk for more.
        file.write(bytes(size))
        file.flush()
        return os.dup(file.fileno())


class Counters:
    """Adds to one table, and reads all. With no descriptor, the counts are this process's alone."""

    def __init__(self, descriptor: int | None = None, table: int = 0) -> None:
        self._memory = (
            mmap.mmap(-1, _TABLE_BYTES) if descriptor is None else mmap.mmap(descriptor, 0)
        )
        self._counts = memoryview(self._memory).cast("d")
        self._start = table * _TABLE_BYTES
        self._places = dict(self._rows(self._start))
        self._lock = threading.Lock()

    def add(self, key: Key, amount: float = 1) -> None:
        with self._lock:
            place = self._places.get(key)
            if place is not None or (place := self._new_row(key)) is not None:
                self._counts[place] += amount

    def totals(self) -> dict[Key, float]:
        totals: dict[Key, float] = defaultdict(float)
        for start in range(0, len(self._memory), _TABLE_BYTES):
            for key, place in self._rows(start):
                totals[key] += self._counts[place]
        return totals

    def _new_row(self, key: Key) -> int | None:
        text = "\t".join(key).encode()
        if len(self._places) == _ROWS or _KEY_AT + len(text) > _ROW_BYTES:
            return None
        row = self._start + len(self._places) * _ROW_BYTES
        self._memory[row + _KEY_AT : row + _KEY_AT + len(text)] = text
        # Last, so that a reader never sees half a key.
        self._memory[row + _KEY_AT - 1] = len(text)
        self._places[key] = row // self._counts.itemsize
        return self._places[key]

    def _rows(self, start: int) -> Iterator[tuple[Key, int]]:
        for row in range(start, start + _TABLE_BYTES, _ROW_BYTES):
            if not (length := self._memory[row + _KEY_AT - 1]):
                return
            text = self._memory[row + _KEY_AT : row + _KEY_AT + length]
            yield tuple(text.decode().split("\t")), row // self._counts.itemsize
