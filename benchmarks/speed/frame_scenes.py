"""Frames with known targets, and the share of their detections that an estimator gets right."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np

from estimator import Array, direction
from estimator.wire import ArraySpec

_WIDEST_U, _WIDEST_AZIMUTH_DEG, _WIDEST_ELEVATION_DEG = 0.85, 55, 15
_LEAST_GAP_BEAMS, _RIGHT_WITHIN_BEAMS = 1.0, 0.25


@dataclass(frozen=True)
class Drawn:
    detections: np.ndarray
    truth: list[np.ndarray]
    """For each detection, a row for each target: its direction's y and z parts."""


@dataclass(frozen=True)
class Scene:
    """Targets of one strength and any phase, at least a beamwidth apart."""

    spec: dict[str, Any]
    snr_db: float
    gain_error: float = 0.0
    shares: tuple[float, ...] = (0.8, 0.15, 0.05)
    """Of detections with one target, with two, and so on."""

    @cached_property
    def array(self) -> Array:
        return ArraySpec.model_validate(self.spec).build()

    @property
    def noise_std(self) -> float:
        return 10 ** (-self.snr_db / 20)

    def draw(self, count: int, seed: int) -> Drawn:
        """Each frame has gain errors of its own."""
        generator, array = np.random.default_rng(seed), self.array
        sizes = 1 + generator.choice(len(self.shares), count, p=self.shares)
        targets = [self._directions(generator, size) for size in sizes]
        phases = np.exp(2j * np.pi * generator.random(sizes.sum()))
        echoes = (array.responses(np.vstack(targets)) * phases).T
        signals = np.add.reduceat(echoes, np.cumsum(sizes) - sizes)
        noise = generator.normal(size=(count + 1, array.size, 2)) @ [1, 1j] / np.sqrt(2)
        detections = signals * (1 + self.gain_error * noise[0]) + self.noise_std * noise[1:]
        detections *= 1 if array.calibration is None else array.calibration
        return Drawn(detections, [towards[:, 1:] for towards in targets])

    def are_right(self, drawn: Drawn, found: list[np.ndarray]) -> np.ndarray:
        """Right is the true count, with each target within a quarter of a beamwidth on each axis.

        `found` is laid out as the truth is.
        """
        return np.array(
            [
                len(true) == len(rows)
                and any(
                    self._beams(true - order).max() < _RIGHT_WITHIN_BEAMS
                    for order in permutations(rows)
                )
                for true, rows in zip(drawn.truth, found, strict=True)
            ]
        )

    def _beams(self, gaps: np.ndarray) -> np.ndarray:
        return np.abs(gaps) * self._apertures

    @cached_property
    def _apertures(self) -> np.ndarray:
        return np.ptp(self.array.points[:, 1:], axis=0)

    def _directions(self, generator: np.random.Generator, count: int) -> np.ndarray:
        while True:
            across, up = generator.uniform(-1, 1, (2, count))
            if self.array.dimensions == 1:
                towards = self.array.line_directions(_WIDEST_U * across)
            else:
                towards = direction(_WIDEST_AZIMUTH_DEG * across, _WIDEST_ELEVATION_DEG * up)
            if (np.diff(np.sort(towards[:, 1])) * self._apertures[0] >= _LEAST_GAP_BEAMS).all():
                return towards


def by_detection(points: dict[str, Any], count: int) -> list[np.ndarray]:
    """A frame's points, laid out as the truth is."""
    across = np.asarray(points["u"], dtype=float)
    up = np.sin(np.radians(points.get("elevation_deg", 0 * across)))
    ends = np.searchsorted(points["detection"], np.arange(1, count))
    return np.split(np.column_stack([across, up]), ends)


def line(channels: int) -> dict[str, Any]:
    return {"elements": channels, "spacing": 0.5}


SPARSE_NINE = {"positions": [0, 0.5, 1, 3, 5, 7, 8.5, 10, 11.5]}
