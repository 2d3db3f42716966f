"""An open capture: how it was read, and its frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator.files.capture.cubes import CubeFile
from estimator.files.capture.dca1000 import Dca1000
from estimator.files.capture.radar_config import RadarConfig, Waveform
from estimator.files.capture.slots import by_transmitter
from estimator.files.capture.sources import Source
from estimator.radar.capture import Schedule
from estimator.radar.cube import CubeEstimator
from estimator.result import Caveat
from estimator.wire.cube import CubeSetup


@dataclass(frozen=True, slots=True, eq=False)
class Mode:
    """A kind of frame. A capture has one, unless its subframes differ."""

    setup: CubeSetup
    estimator: CubeEstimator
    shape: tuple[int, int, int]
    waveform: Waveform | None = None
    """With one, the reader's channels are in the order of recording."""

    def to_dict(self) -> dict[str, Any]:
        array = self.setup.array.to_dict()
        array["phase_sign"] = self.estimator.array.phase_sign
        return {"chirp": self.setup.chirp.model_dump(), "array": array, "shape": list(self.shape)}


@dataclass(frozen=True, slots=True)
class Capture:
    modes: list[Mode]
    schedule: Schedule
    wanted: range
    warnings: list[Caveat]
    reading: dict[str, Any]
    """A reply's `CaptureReading`."""
    config: RadarConfig | None
    sources: list[Source]
    """The files that it is read from."""
    _reader: Dca1000 | CubeFile

    def mode_of(self, frame: int) -> Mode:
        return self.modes[self.schedule.mode_of(frame)]

    def frames(self, some: range | None = None) -> Iterator[tuple[int, np.ndarray, list[Caveat]]]:
        """Each frame's number, its cube in the array's order of channels, and any doubts."""
        some = self.wanted if some is None else some
        for frame, (cube, caveats) in zip(some, self._reader.frames(some), strict=True):
            waveform = self.mode_of(frame).waveform
            yield frame, by_transmitter(cube, waveform) if waveform else cube, caveats

    def spread_cubes(self, most: int) -> Iterator[tuple[Mode, np.ndarray]]:
        """A few from all over the capture, with zeros for any samples that are not finite."""
        return self._finite_cubes(self.wanted[:: -(-len(self.wanted) // most)])

    def first_cubes(self) -> dict[Mode, np.ndarray]:
        """Likewise, one of each mode."""
        return dict(self._finite_cubes(self.wanted[: len(self.schedule.modes)]))

    def _finite_cubes(self, some: range) -> Iterator[tuple[Mode, np.ndarray]]:
        for frame, cube, _ in self.frames(some):
            yield self.mode_of(frame), np.nan_to_num(cube, posinf=0, neginf=0)

    def frames_by_mode(self) -> dict[Mode, int]:
        """How many of the wanted frames each mode has."""
        cycle, counts = len(self.schedule.modes), [0] * len(self.modes)
        for place, frame in enumerate(self.wanted[:cycle]):
            counts[self.schedule.mode_of(frame)] += len(self.wanted[place::cycle])
        return {mode: count for mode, count in zip(self.modes, counts, strict=True) if count}
