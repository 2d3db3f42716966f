"""The frames that wait between receiving and estimating."""

import threading
import time
from collections import deque
from typing import Generic, TypeVar

MOST_SECONDS = 0.5
"""A stall this short costs no frame. After a longer one only the newest frame is kept, until the
estimator has caught up."""
_MOST_FRAMES = 32
_MOST_BYTES = 128 << 20
_Item = TypeVar("_Item")


class Backlog(Generic[_Item]):
    """One thread puts, and never waits for the other, which takes."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[int, float, _Item]] = deque()
        self._changed = threading.Condition()
        self._expected: int | None = None
        self._end: Exception | None = None
        self._is_behind = False

    def put(self, number: int, item: _Item, size: int) -> None:
        """`number` rises, by more than one where frames never came. `size` is in bytes."""
        now = time.monotonic()
        with self._changed:
            if self._expected is None:
                self._expected = number
            if self._waiting and now - self._waiting[0][1] > MOST_SECONDS:
                self._is_behind = True
            if self._is_behind:
                self._waiting.clear()
            self._waiting.append((number, now, item))
            while len(self._waiting) > min(_MOST_FRAMES, max(_MOST_BYTES // max(size, 1), 1)):
                self._waiting.popleft()
            self._changed.notify_all()

    def end(self, reason: Exception) -> None:
        """`take` raises it, once all that waits has been taken."""
        with self._changed:
            self._end = reason
            self._changed.notify_all()

    def take(self, seconds: float) -> tuple[_Item, int] | None:
        """The oldest item, and how many were dropped just before it."""
        with self._changed:
            self._is_behind &= bool(self._waiting)
            self._changed.wait_for(lambda: self._waiting or self._end, seconds)
            if not self._waiting:
                if self._end:
                    raise self._end
                return None
            number, _, item = self._waiting.popleft()
            skipped = number - (self._expected or 0)
            self._expected = number + 1
            self._changed.notify_all()
            return item, skipped

    def wait_until_empty(self, seconds: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._waiting, seconds)
