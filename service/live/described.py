"""A radar that is known only by its configuration and flags, opened as a capture is."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from estimator import InputError
from estimator.files.capture import Capture, Source, kinds, open_capture
from estimator.files.capture.radar_config import RadarConfig
from estimator.files.capture.sources import one_file
from service.limits import Limits
from service.settings import Settings

_NAME = "the stream"


@dataclass(frozen=True, slots=True)
class _Noise(Source):
    """Stands in for the samples until the first frame has come."""

    def read(self, start: int, count: int) -> bytes:
        generator = np.random.default_rng(start)
        return generator.integers(-300, 300, count // 2 + 1, np.int16).tobytes()[:count]


class DescribedRadar:
    """Whatever is wrong with the files or the fields is refused at once."""

    def __init__(self, paths: Sequence[Path], fields: dict[str, Any], settings: Settings) -> None:
        self._files = [one_file(path) for path in paths]
        for file in self._files:
            if kinds.kind_of(file) == "samples":
                raise file.label.error("holds samples. Beside an address, give a configuration.")
        self._fields, self._settings = fields, settings
        unchecked = {"check_samples": False, "board_calibration": False}
        self.stated = self._opened(_Noise(_NAME, 1 << 40, b""), unchecked)

    @property
    def config(self) -> RadarConfig:
        return config_of(self.stated)

    def checked(self, recorded: bytes) -> Capture:
        """The capture, with its layout and calibration checked against this recorded frame."""
        return self._opened(Source(_NAME, len(recorded), recorded), {})

    def _opened(self, samples: Source, more: dict[str, Any]) -> Capture:
        fields = self._fields | more | {"first_frame": 0, "frame_count": 1}
        return open_capture([samples, *self._files], fields, Limits(self._settings))


def config_of(capture: Capture) -> RadarConfig:
    if capture.config is None:
        raise InputError("file", "Give the radar's configuration.")
    return capture.config
