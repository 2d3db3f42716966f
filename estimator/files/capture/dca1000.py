"""A DCA1000's capture, as frames."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, groupby

import numpy as np

from estimator.errors import InputError
from estimator.files.capture import alignment, fit, iq_order, lanes, word_order
from estimator.files.capture.packets import PAYLOAD_BYTES, Packets, assembled, find_packets
from estimator.files.capture.pcap import Pcap, is_pcap
from estimator.files.capture.radar_config import RadarConfig
from estimator.files.capture.sources import Frames, Source, Stream
from estimator.result import Caveat

_MOST_HEAD_BYTES = 1 << 22
_MOST_MISSED = 1 / 16
"""A first frame that lacks no more is kept: the Doppler window gives that part under 0.2%."""
_LOST_PACKET = bytes(PAYLOAD_BYTES)


@dataclass(frozen=True, slots=True)
class Checks:
    """What the samples may overrule, and how to judge a cube whose channels are as recorded."""

    misfit: alignment.Misfit
    swap_evidence: Callable[[np.ndarray], tuple[float, bool]]
    are_points: Callable[[np.ndarray], bool]
    layout: bool = True
    """Whether the samples are checked at all: `check_samples`."""
    lanes: bool = True
    iq_order: bool = True
    size: bool = True
    """These three are false where the user gave `lanes`, `iq_order` or `frame_count`."""


class Dca1000:
    """Each subframe counts as a frame. `config` ends up with the layout that the samples show."""

    def __init__(self, parts: list[Source], config: RadarConfig, checks: Checks) -> None:
        self._stream, self.config = Stream(parts), config
        self.warnings: list[Caveat] = []
        self._packets = self._find_packets(parts)
        self._begin, self._end = self._packets.span if self._packets else (0, self._stream.size)
        self._settle_the_layout(checks)
        self._sizes = alignment.cube_bytes(self.config)
        self._size = sum(self._sizes)
        self._check_the_lanes()
        if checks.layout and not self._packets:
            self._realign(checks)
        is_nearly_whole = not self._packets and self._begin <= _MOST_MISSED * self._sizes[0]
        self._skipped = 0 if is_nearly_whole else -(-self._begin // self._size)
        size = max(self._end - self._skipped * self._size, 0)
        head = self._head() if size >= self._size else b""
        is_excused = not checks.size or self._begin > 0
        self.warnings += fit.check_size(size, self.config, head, is_excused)
        if size != self.config.frames * self._size:
            may_refuse = checks.layout and not is_excused
            self.warnings += fit.check_channels(head, self.config, checks.are_points, may_refuse)
        if self._skipped and self._begin % self._size:
            message = "The recording began within a frame, which was dropped."
            self.warnings.append(Caveat("reading_assumed", message, "partial_frame", cured=True))
        if checks.layout and checks.iq_order and self.config.layout.is_complex:
            self._settle_i_and_q(head, checks)
        self.count = size // self._size * len(self._sizes)

    @property
    def layout(self) -> str:
        return str(self.config.layout)

    def frames(self, wanted: range) -> Frames:
        count, starts = len(self._sizes), [0, *accumulate(self._sizes)]
        first, last = (self._skipped + frame // count for frame in (wanted[0], wanted[-1]))
        step = wanted.step if count == 1 else 1
        numbers = range(first, last + 1, step)
        blocks = zip(numbers, self._blocks(self._size, numbers), strict=True)
        for number, frames in groupby(wanted, lambda frame: self._skipped + frame // count):
            raw, lost = next(block for at, block in blocks if at == number)
            message = (
                f"{lost:,} of this frame's {self._size:,} bytes were lost on the network, and are "
                "taken as zeros, which can raise ghosts. Lengthen the DCA1000's packet delay."
            )
            caveats = [Caveat("poor_fit", message, "lost_packets")] if lost else []
            for frame in frames:
                part, config = frame % count, self.config
                samples, slot_count = (
                    config.waveforms[part].samples,
                    config.waveforms[part].slot_count,
                )
                own = memoryview(raw)[starts[part] : starts[part + 1]]
                yield (
                    lanes.decode(own, config.layout, config.receivers, samples, slot_count),
                    caveats,
                )

    def _find_packets(self, parts: list[Source]) -> Packets | Pcap | None:
        if is_pcap(parts[0]):
            pcap = Pcap(parts[0])
            self.warnings += pcap.warnings
            return pcap
        if packets := find_packets(self._stream):
            message = f"Packet headers of {packets.header} bytes were found, and stripped."
            self.warnings.append(Caveat("reading_assumed", message, "packet_headers", cured=True))
        return packets

    def _settle_the_layout(self, checks: Checks) -> None:
        stated = self.config.layout
        shown, is_clear = word_order.with_threshold_filled(self.config, stated), True
        if checks.layout:
            head = self._head()
            head = head if self._packets else alignment.from_the_first_row(head, self.config)
            shown, is_clear = word_order.layout_shown(head, self.config, not checks.lanes)
        if not is_clear or shown != replace(
            stated, chirp_threshold=stated.chirp_threshold or shown.chirp_threshold
        ):
            message = f"The samples show another layout than was stated, and were read so: {shown}."
            if not is_clear:
                message += " Another fits nearly as well: record a strong reflector, to be sure."
            self.warnings.append(Caveat("reading_assumed", message, "lanes", cured=is_clear))
        self.config = replace(self.config, layout=shown)

    def _check_the_lanes(self) -> None:
        layout = self.config.layout
        for waveform, size in zip(self.config.waveforms, self._sizes, strict=True):
            if size // waveform.loops % layout.group_bytes:
                message = (
                    f"{waveform.samples} samples a chirp do not fill {layout.lanes} lanes evenly."
                )
                raise InputError("file", f"{message} Check the configuration, and lanes.")

    def _realign(self, checks: Checks) -> None:
        if missed := alignment.bytes_missed(self._head(), self._end, self.config, checks.misfit):
            self._begin, self._end = missed, missed + self._end
            message = (
                f"The recording starts in the middle of a frame, and was realigned by {missed:,} "
                "bytes. Start the recorder before the radar."
            )
            # Without headers, only the end of the file can confirm where the frames part.
            is_confirmed = not self._end % self._size
            self.warnings.append(
                Caveat("reading_assumed", message, "late_start", cured=is_confirmed)
            )

    def _settle_i_and_q(self, head: bytes, checks: Checks) -> None:
        layout = self.config.layout
        cube = word_order.first_loops(head, self.config, layout, word_order.LOOPS_LOOKED_AT)
        odds, is_suspect = checks.swap_evidence(cube)
        stated, other = ("qi", "iq") if layout.q_first else ("iq", "qi")
        if odds > iq_order.SURE:
            self.config = replace(self.config, layout=replace(layout, q_first=not layout.q_first))
            message = (
                f"The echoes show that I and Q are swapped, so they were read as {other}. To keep "
                f"the stated order, give iq_order as {stated}."
            )
            self.warnings.append(Caveat("reading_assumed", message, "iq_order", cured=True))
        elif is_suspect:
            message = (
                "The strongest echoes lie at the farthest ranges, where near ones land if I and Q "
                f"are swapped. Unless they belong there, give iq_order as {other}."
            )
            self.warnings.append(Caveat("reading_assumed", message, "iq_order"))

    def _head(self) -> bytes:
        """From the start of the first whole frame, or loop, enough for any layout."""
        waveform, frame = self.config.waveforms[0], alignment.frame_bytes(self.config)
        loop = alignment.cube_bytes(self.config)[0] // waveform.loops
        unit = frame if self._packets or len(self.config.waveforms) > 1 else loop
        if self.config.layout.chirp_threshold != 1:
            unit = frame
        start = -(-self._begin // unit) * unit
        most = min(4 * word_order.LOOPS_LOOKED_AT * loop, max(_MOST_HEAD_BYTES, 4 * loop))
        if (size := min(most, self._end - start)) <= 0:
            return b""
        return bytes(next(self._blocks(size, range(1), start))[0])

    def _blocks(self, size: int, wanted: range, origin: int = 0) -> Iterator[tuple[lanes.Raw, int]]:
        """Bytes as the card counts them, and how many were lost."""
        if self._packets:
            return assembled(self._packets, size, wanted, origin)
        return (self._from_the_stream(origin + block * size, size) for block in wanted)

    def _from_the_stream(self, start: int, size: int) -> tuple[bytes, int]:
        missed = max(self._begin - start, 0)
        raw = self._stream.read(start + missed - self._begin, size - missed)
        if missed:
            # Later loops stand in for what went by, as zeros would smear the static echoes.
            loop = self._sizes[0] // self.config.waveforms[0].loops
            raw = raw[-missed % loop :][:missed] + raw
        # TI's recorders write zeros for a packet that they lost.
        lost = raw.count(_LOST_PACKET) * PAYLOAD_BYTES
        return raw, lost if lost < size - PAYLOAD_BYTES else 0
