"""What a radar's configuration says, whoever made the radar and whatever the file."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from estimator.files.capture.lanes import Layout


@dataclass(frozen=True, slots=True)
class Waveform:
    """Of one frame, or of one subframe or burst where a frame has several."""

    frequency_hz: float | None
    """In the middle of the sampled part of the sweep."""
    slope_hz_per_s: float
    sample_rate_hz: float
    chirp_seconds: float
    loop_seconds: float
    samples: int
    loops: int
    transmitters: tuple[int, ...]
    """Those in use, by rising number from 0."""
    code: tuple[tuple[int, ...], ...]
    """For each slot of a loop, the sign with which each transmitter fires, or 0."""

    @property
    def slot_count(self) -> int:
        return len(self.code)

    @property
    def slots(self) -> tuple[int, ...] | None:
        """Each transmitter's slot, if they fire one at a time, evenly over the loop."""
        code = np.array(self.code)
        is_even = (
            abs(self.slot_count * self.chirp_seconds - self.loop_seconds) < 1e-3 * self.loop_seconds
        )
        is_tdm = code.min() >= 0 and code.sum() == self.slot_count
        return (
            tuple(code.argmax(axis=0).tolist())
            if is_tdm and (is_even or self.slot_count == 1)
            else None
        )


def in_turn(order: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    """The code of transmitters that fire one at a time, in this order."""
    return tuple(tuple(int(one == fired) for one in sorted(order)) for fired in order)


@dataclass(frozen=True, slots=True)
class Antennas:
    """What a demo's .cfg says of its board: the values of each of `COMMANDS`."""

    COMMANDS: ClassVar = ("antGeometry0", "antGeometry1", "antPhaseRot", "antGeometryCfg")

    minus_columns: tuple[float, ...] = ()
    minus_rows: tuple[float, ...] = ()
    polarity: tuple[float, ...] = ()
    """These three have a value for each channel, in the order of firing."""
    grid: tuple[float, ...] = ()
    """A row and a column for each of the chip's channels; then a column's and a row's length."""


@dataclass(frozen=True, slots=True)
class RadarConfig:
    waveforms: tuple[Waveform, ...]
    """One for each cube in a frame."""
    receivers: tuple[int, ...]
    layout: Layout = field(default_factory=Layout)
    frames: int = 0
    """0 if the radar ran until it was stopped."""
    frame_seconds: float | None = None
    starts_s: tuple[float, ...] = (0.0,)
    """Of each waveform, within the frame."""
    shows_image_band: bool = False
    is_ti: bool = True
    family: str | None = None
    """Of a TI chip: 16 for the xWR16xx, and L64 for the xWRL64xx."""
    is_on_package: bool = False
    calibration: tuple[float, ...] = ()
    """The values of compRangeBiasAndRxChanPhase."""
    antennas: Antennas = field(default_factory=Antennas)
    not_applied: tuple[str, ...] = ()
    """Settings of the maker's own processing, which leave the samples as they are."""
    not_followed: tuple[str, ...] = ()
    """Settings that change the samples, in a way that is not undone."""

    @property
    def chip_receivers(self) -> int:
        return 3 if self.family in ("L64", "L14") else 4
