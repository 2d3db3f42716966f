"""The order of the 16-bit words that a DCA1000 and its recorders write."""

from dataclasses import dataclass

import numpy as np

Raw = bytes | bytearray | memoryview


@dataclass(frozen=True, slots=True)
class Layout:
    is_complex: bool = True
    lanes: int = 2
    """The chip's. Each lane gives an I, and then each gives a Q."""
    interleaved: bool = False
    """The receivers alternate sample by sample, and not chirp by chirp."""
    q_first: bool = False
    bits: int = 16
    chirp_threshold: int = 1
    """How many chirps of a receiver come before the next receiver's. 0 is as many as fit."""
    idle_lanes: bool = False
    """The card was set to four lanes, and the chip has two."""
    reordered: bool = False
    """TI's command-line recorder has put each lane's two words side by side."""
    offset_binary: bool = False
    swizzled: bool = False
    """An xWRLx432's RDIF spreads the 12 bits of each sample over four words."""

    @property
    def card_lanes(self) -> int:
        return 4 if self.idle_lanes else self.lanes

    @property
    def sample_bytes(self) -> int:
        return (4 if self.is_complex else 2) * (2 if self.idle_lanes else 1)

    @property
    def group_bytes(self) -> int:
        """The fewest that can be decoded."""
        if self.is_complex or self.reordered:
            return 4 * self.card_lanes
        return 8 if self.idle_lanes or self.swizzled else 2

    def recorded_receivers(self, receivers: tuple[int, ...]) -> int:
        """Four interleaved lanes are always written, with a constant for a receiver that is off."""
        return 4 if self.lanes == 4 and self.interleaved else len(receivers)

    def chirp_bytes(self, receivers: tuple[int, ...], samples: int) -> int:
        return samples * self.recorded_receivers(receivers) * self.sample_bytes

    def __str__(self) -> str:
        run = 1 if self.reordered else self.lanes
        pair = " ".join(part for part in ("QI" if self.q_first else "IQ") for _ in range(run))
        chirps = "a chirp" if self.chirp_threshold == 1 else f"{self.chirp_threshold} chirps"
        parts = [
            f"{self.bits}-bit {f'complex, as {pair}' if self.is_complex else 'real'}",
            "RDIF" if self.swizzled else f"{self.lanes} lanes" + " and 2 idle" * self.idle_lanes,
            "receivers interleaved" if self.interleaved else f"{chirps} of each receiver in turn",
            *["reordered by the recorder"] * self.reordered,
            *["offset binary"] * self.offset_binary,
        ]
        return "; ".join(parts)


def samples_in_order(raw: Raw, layout: Layout) -> np.ndarray:
    """As the chip sent them, in a row each: I and Q, or one real number."""
    words = np.frombuffer(raw, "<i2")
    if layout.offset_binary:
        words = words ^ np.int16(-0x8000)
    if layout.reordered:
        words = words.reshape(-1, layout.card_lanes, 2).swapaxes(1, 2).ravel()
    if layout.idle_lanes:
        words = words.reshape(-1, 4)[:, :2].ravel()
    if layout.swizzled:
        words = _unswizzled(words)
    if spare := 16 - layout.bits:
        words = (words << spare) >> spare
    if not layout.is_complex:
        return words[:, np.newaxis]
    halves = words.reshape(-1, 2, layout.lanes)
    parts = np.empty((len(halves), layout.lanes, 2), words.dtype)
    # A column at a time, as NumPy is slow to copy rows of two.
    for lane in range(layout.lanes):
        for half in range(2):
            parts[:, lane, half ^ layout.q_first] = halves[:, half, lane]
    return parts.reshape(-1, 2)


def decode(
    raw: Raw, layout: Layout, receivers: tuple[int, ...], samples: int, slot_count: int
) -> np.ndarray:
    """Whole loops as loops × channels × samples, with I and Q on a last axis if complex.

    The channels are in the order of recording.
    """
    parts, recorded = samples_in_order(raw, layout), layout.recorded_receivers(receivers)
    width = parts.shape[1]
    if layout.interleaved:
        chirps = parts.reshape(-1, samples, recorded, width).swapaxes(1, 2)
    else:
        blocks = parts.reshape(-1, recorded, layout.chirp_threshold, samples, width)
        chirps = blocks.swapaxes(1, 2).reshape(-1, recorded, samples, width)
    if recorded > len(receivers):
        # Where packets were lost, an idle lane's -1 turns to 0.
        live = np.flatnonzero(((chirps != 0) & (chirps != -1)).any(axis=(0, 2, 3)))
        chirps = chirps[:, live if len(live) == len(receivers) else list(receivers)]
    cube = chirps.reshape(-1, slot_count * len(receivers), samples, width)
    return cube if layout.is_complex else cube[..., 0]


def _unswizzled(words: np.ndarray) -> np.ndarray:
    """Bit 4·c + l of the nth sample in a block came on lane l, as bit 9 − 3·n + c of its word."""
    lanes, samples = words.reshape(-1, 4), np.zeros((len(words) // 4, 4), np.int16)
    for bit in range(12):
        cycle, lane = divmod(bit, 4)
        places = np.array([9, 6, 3, 0], np.int16) + cycle
        samples |= ((lanes[:, lane, np.newaxis] >> places) & 1) << bit
    return samples.ravel()
