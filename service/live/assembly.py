"""A DCA1000's packets, put together into frames as they come.

The card knows nothing of frames. It sends whenever it has 1,456 bytes, so the end of a frame
travels with the start of the next, or alone after two seconds. Only the count of bytes in each
header places a packet, and that starts from 0 whenever the card is started.
"""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from estimator.files.capture.packets import PAYLOAD_BYTES, Packet

MOST_LOST = 0.25
"""A frame that lacks a larger share of its bytes is dropped."""
_LATE_BYTES = 64 * PAYLOAD_BYTES
_LATE_SECONDS = 0.01
"""A frame with gaps waits until the stream is that far past its end, or that silent."""
_WINDOW_BYTES = 256 * PAYLOAD_BYTES
"""A packet this far from the others is a stray, until more follow it."""
_FIRST_BYTES = 16 * PAYLOAD_BYTES
"""A repeated count below this may mean that the card was started again."""
_STRAYS_BELIEVED = 4
"""So many strays in a row are the card's own, and move the window."""
_STOPPED_SECONDS = 2.5
"""By then the card has sent all that it holds."""


@dataclass(slots=True)
class RawFrame:
    number: int
    data: bytearray
    timestamp_ns: int
    arrived: float = 0.0
    received: int = 0
    pieces: dict[int, int] = field(default_factory=dict)
    """Where each piece that came begins, and its length."""

    def gaps(self) -> list[tuple[int, int]]:
        """Where each run of lost bytes begins and ends."""
        found, end = [], 0
        for start, length in [*sorted(self.pieces.items()), (len(self.data), 0)]:
            if start > end:
                found.append((end, start))
            end = max(end, start + length)
        return found


@dataclass(slots=True)
class Losses:
    received_bytes: int = 0
    lost_bytes: int = 0
    lost_frames: int = 0
    restarts: int = 0
    unused_packets: int = 0
    """Repeated, too late, or not the card's."""


class Assembler:
    """Frames are numbered by the card's count, and go on rising when that starts again."""

    def __init__(self, size: int, deliver: Callable[[RawFrame], None]) -> None:
        self.losses = Losses()
        self.origin = 0
        """The card's count at the start of some frame."""
        self.end: int | None = None
        """The card's count after the farthest packet."""
        self._size, self._deliver = size, deliver
        self._open: dict[int, RawFrame] = {}
        self._strays: deque[Packet] = deque()
        self._due = 0
        """The next frame to close, counted from `origin`."""
        self._first_number = 0
        self._has_delivered = False
        self._full_packet = 0
        self._was_flushed = False
        """Whether the farthest packet was a short one, which the card sends after a silence."""
        self._has_stopped = False

    def add(self, start: int, payload: bytes | memoryview) -> None:
        if start == self.end and not (self._strays or self._has_stopped):
            self._place(start, payload)
        elif self._is_stray(start):
            self._hold(start, payload)
        else:
            self._forget_strays()
            self._resume(start)
            self._place(start, payload)

    def silent_for(self, seconds: float) -> None:
        """Called now and then while no packet comes."""
        if self.end is None:
            return
        if seconds >= _LATE_SECONDS:
            self._close_before((self.end - self.origin) // self._size)
        if seconds >= _STOPPED_SECONDS:
            self._has_stopped = True
            self._close_before(max(self._open, default=-1) + 1)
        elif self._was_flushed and seconds >= 20 * _LATE_SECONDS:
            self._has_stopped = True

    def _is_stray(self, start: int) -> bool:
        if self.end is None or abs(start - self.end) > _WINDOW_BYTES:
            return True
        if start >= self.end:
            return False
        # After a short run, a restart from 0 is inside the window, and looks like repeated packets.
        index, at = divmod(start - self.origin, self._size)
        is_had = index < self._due or (index in self._open and at in self._open[index].pieces)
        return is_had and (start < _FIRST_BYTES or self._has_stopped or bool(self._strays))

    def _hold(self, start: int, payload: bytes | memoryview) -> None:
        """Strays are the card's if several follow each other, or if they hold a whole frame."""
        if self._strays and not 0 < abs(start - self._strays[-1][0]) <= _WINDOW_BYTES:
            self._forget_strays()
        self._strays.append((start, payload))
        held = sum(len(one) for _, one in self._strays)
        if len(self._strays) < _STRAYS_BELIEVED and held < self._size:
            return
        strays, self._strays = self._strays, deque()
        first = min(at for at, _ in strays)
        if self.end is None:
            self._due = first // self._size
        elif first < self.end:
            self._start_again(0, first)
        else:
            self._resume(first)
        self.end = first
        for packet in strays:
            self._place(*packet)

    def _forget_strays(self) -> None:
        self.losses.unused_packets += len(self._strays)
        self._strays.clear()

    def _resume(self, start: int) -> None:
        """A radar that was reset in mid-frame begins a new one, while the card counts on."""
        if self.end is None or start < self.end:
            return
        has_stopped, self._has_stopped = self._has_stopped, False
        if has_stopped and (self._was_flushed or start - self.end < PAYLOAD_BYTES):
            origin = self.end if self._was_flushed else start
            if (origin - self.origin) % self._size:
                self._start_again(origin, origin)

    def _start_again(self, origin: int, first: int) -> None:
        self._close_before(max(self._open, default=-1) + 1)
        due = (first - origin) // self._size
        self._first_number += self._due - due
        self.origin, self._due, self._has_stopped = origin, due, False
        self.losses.restarts += 1

    def _place(self, start: int, payload: bytes | memoryview) -> None:
        size, end = self._size, start + len(payload)
        if end > (self.end or 0):
            self.end = end
            self._full_packet = max(self._full_packet, len(payload))
            self._was_flushed = len(payload) < self._full_packet
        index, at = divmod(start - self.origin, size)
        is_used = False
        while payload:
            piece, payload = payload[: size - at], payload[size - at :]
            is_used |= index >= self._due and self._fill(index, at, piece)
            index, at = index + 1, 0
        self.losses.unused_packets += not is_used
        if (overdue := (end - self.origin - _LATE_BYTES) // size) > self._due:
            self._close_before(overdue)

    def _fill(self, index: int, at: int, piece: bytes | memoryview) -> bool:
        if (frame := self._open.get(index)) is None:
            frame = RawFrame(self._first_number + index, bytearray(self._size), time.time_ns())
            self._open[index] = frame
        if at in frame.pieces:
            return False
        frame.data[at : at + len(piece)] = piece
        frame.pieces[at] = len(piece)
        frame.received += len(piece)
        frame.arrived = time.monotonic()
        if frame.received >= self._size and index == self._due:
            self._close_before(index + 1)
        return True

    def _close_before(self, index: int) -> None:
        """Closes the frames before `index`, and any complete ones that follow them directly."""
        while index in self._open and self._open[index].received >= self._size:
            index += 1
        for early in sorted(one for one in self._open if one < index):
            self._count_unseen(early)
            self._close(self._open.pop(early))
            self._due = early + 1
        self._count_unseen(index)

    def _count_unseen(self, index: int) -> None:
        unseen = max(index - self._due, 0)
        self._due += unseen
        if self._has_delivered:
            self.losses.lost_frames += unseen
            self.losses.lost_bytes += unseen * self._size

    def _close(self, frame: RawFrame) -> None:
        lost = max(self._size - frame.received, 0)
        is_usable = lost <= MOST_LOST * self._size
        was_joined_late = not self._has_delivered and min(frame.pieces) >= PAYLOAD_BYTES
        if was_joined_late:
            return
        self.losses.received_bytes += frame.received
        self.losses.lost_bytes += lost
        self.losses.lost_frames += not is_usable
        if is_usable:
            self._has_delivered = True
            self._deliver(frame)
