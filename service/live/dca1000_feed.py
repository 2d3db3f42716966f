"""A DCA1000's stream, as cubes."""

from collections import deque
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import numpy as np

from estimator import Caveat
from estimator.files.capture import Capture, alignment, lanes
from estimator.files.capture.packets import PAYLOAD_BYTES
from estimator.files.capture.slots import by_transmitter
from service.live.assembly import Losses, RawFrame
from service.live.described import DescribedRadar, config_of
from service.live.emulators.card import Card
from service.live.feed import Cube, Frame, tallies
from service.live.mending import mended
from service.live.pauses import Pauses
from service.live.receiver import Receiver

_MOST_MENDED = 0.02
"""A cube that lost at most this share of its samples counts as cured, given enough loops."""
_FEWEST_LOOPS = 8
_OF_A_FILE = ("packet_headers", "missing_frames", "partial_frame")


class Dca1000Feed:
    def __init__(self, host: str, port: int, radar: DescribedRadar, first_frame: int = 0) -> None:
        self.warnings: list[Caveat] = []
        self.reading: dict[str, Any] | None = None
        self._radar, self._place, self._first_frame = radar, f"{host}:{port}", first_frame
        self._sizes = alignment.cube_bytes(radar.config)
        pauses = Pauses(self._sizes, radar.stated.schedule.frame_seconds)
        self._receiver = Receiver(host, port, sum(self._sizes), pauses)
        self._capture: Capture | None = None
        self._began_ns = 0
        self._subframes: deque[Frame] = deque()
        self._losses = Losses()

    def take(self, seconds: float) -> Frame | None:
        if not self._subframes:
            raw, skipped, self._losses, doubt = self._receiver.take(seconds)
            if raw is not None:
                frames = self._frames(raw, skipped, [doubt] if doubt else [])
                self._subframes.extend(one for one in frames if one.number >= self._first_frame)
        return self._subframes.popleft() if self._subframes else None

    def condition(self) -> str:
        losses = self._losses
        if not (sent := losses.received_bytes + losses.lost_bytes):
            return f"waiting for a whole frame on {self._place}"
        packets = -(-losses.lost_bytes // PAYLOAD_BYTES)
        words = [f"{packets:,} packets lost ({losses.lost_bytes / sent:.2%})"]
        counts = {
            "frames lost": losses.lost_frames * len(self._sizes),
            "packets late or repeated": losses.unused_packets,
            "restarts": losses.restarts,
        }
        return ", ".join(words + tallies(counts))

    def close(self) -> None:
        self._receiver.close()

    def _frames(self, raw: RawFrame, skipped: int, doubts: list[Caveat]) -> Iterator[Frame]:
        capture = self._capture or self._settle(raw)
        count, starts = len(self._sizes), [0, *accumulate(self._sizes)]
        for part in range(count):
            number = raw.number * count + part
            cube, caveats = _decoded(raw, starts[part], starts[part + 1], capture, part)
            began_ns = raw.timestamp_ns + round(1e9 * capture.schedule.starts_s[part])
            # The clock goes on while the radar rests, which a count of frames would not.
            stamp = capture.schedule.stamp(number) | {"time_s": (began_ns - self._began_ns) / 1e9}
            data, missed = Cube(cube, capture.mode_of(number)), 0 if part else skipped * count
            yield Frame(number, missed, began_ns, raw.arrived, data, doubts + caveats, stamp)

    def _settle(self, raw: RawFrame) -> Capture:
        """The first frame is read as `doa cube` reads a capture, which settles the layout."""
        # With its headers, so that the reader does not look for another start of the frame.
        card = Card()
        packets = [*card.packets(raw.data), *card.flush()]
        capture = self._radar.checked(b"".join(packets) if len(packets) > 3 else bytes(raw.data))
        self._capture, self._began_ns, self.reading = capture, raw.timestamp_ns, capture.reading
        self.warnings = [one for one in capture.warnings if one.cause not in _OF_A_FILE]
        if self._receiver.buffer_bytes < 2 * len(raw.data):
            message = (
                f"The socket's buffer of {self._receiver.buffer_bytes:,} bytes holds under two "
                "frames. If packets are lost, raise net.core.rmem_max."
            )
            self.warnings.append(Caveat("reading_assumed", message, "small_buffer", cured=True))
        return capture


def _decoded(
    raw: RawFrame, start: int, end: int, capture: Capture, part: int
) -> tuple[np.ndarray, list[Caveat]]:
    """The subframe between these bytes, with its channels in the array's order."""
    config = config_of(capture)
    waveform = config.waveforms[part]

    def decode(data: bytearray) -> np.ndarray:
        own = memoryview(data)[start:end]
        return lanes.decode(
            own, config.layout, config.receivers, waveform.samples, waveform.slot_count
        )

    cube = decode(raw.data)
    gaps = [(max(low, start), min(high, end)) for low, high in raw.gaps()]
    if not (gaps := [(low, high) for low, high in gaps if low < high]):
        return by_transmitter(cube, waveform), []
    # In any layout, the lost samples are those that change with what fills the gaps.
    refilled = bytearray(raw.data)
    for low, high in gaps:
        refilled[low:high] = b"\xff" * (high - low)
    differs = cube != decode(refilled)
    cube = mended(cube, differs[..., 0] | differs[..., 1] if cube.ndim == 4 else differs)
    share = sum(high - low for low, high in gaps) / (end - start)
    is_cured = share <= _MOST_MENDED and waveform.loops >= _FEWEST_LOOPS
    message = (
        f"{share:.2%} of this frame's samples were lost on the network, and were predicted from "
        f"the other loops{'' if is_cured else ', which can hide weak targets'}. Lengthen the "
        "DCA1000's packet delay."
    )
    caveat = Caveat("poor_fit", message, "lost_packets", cured=is_cured)
    return by_transmitter(cube, waveform), [caveat]
