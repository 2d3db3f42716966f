"""When each frame of a capture was taken, and its reply."""

import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.radar.cloud import PointCloud
from estimator.radar.cube import CubeEstimator, CubeExtra
from estimator.radar.detections import Detections
from estimator.result import Caveat


@dataclass(frozen=True, slots=True)
class Schedule:
    """Each subframe counts as a frame, so a period may hold several, of several kinds."""

    frame_seconds: float | None = None
    """The period. None if it is not known."""
    starts_s: Sequence[float] = (0.0,)
    modes: Sequence[int] = (0,)
    """For each frame of a period, its start within it, and which kind it is of."""

    def mode_of(self, frame: int) -> int:
        return self.modes[frame % len(self.modes)]

    def stamp(self, frame: int) -> dict[str, float]:
        """What a frame's reply says of its place in the capture, beside its number."""
        period, place = divmod(frame, len(self.modes))
        fields: dict[str, float] = {"mode": self.modes[place]} if any(self.modes) else {}
        if self.frame_seconds is not None:
            fields["time_s"] = round(period * self.frame_seconds + self.starts_s[place], 9)
        return fields


def frame_cloud(
    estimator: CubeEstimator,
    cube: np.ndarray,
    caveats: Sequence[Caveat],
    include: Collection[CubeExtra] = (),
    admit: Callable[[Detections], float | None] = lambda found: None,
) -> PointCloud:
    """A frame whose samples cannot be used has no points and says why, and fails no other.

    `admit` sees the detections before their angles are sought. It refuses, or gives a budget.
    """
    started = time.perf_counter()
    try:
        found = estimator.detect(cube)
    except InputError as error:
        if error.field != "cube":
            raise
        found = estimator.detect(np.zeros(cube.shape, np.int8))
        found.warnings[:] = [Caveat("poor_fit", error.message, "unusable_frame")]
    cloud = estimator.locate(found, include, started, admit(found))
    cloud.doubt(caveats)
    return cloud


def frame_reply(
    estimator: CubeEstimator,
    frame: int,
    cube: np.ndarray,
    caveats: Sequence[Caveat],
    include: Collection[CubeExtra] = (),
    admit: Callable[[Detections], float | None] = lambda found: None,
) -> dict[str, Any]:
    return {"frame": frame} | frame_cloud(estimator, cube, caveats, include, admit).to_dict()
