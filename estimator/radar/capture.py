"""One frame of a capture, as it stands in a reply."""

import time
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from estimator.errors import InputError
from estimator.radar.cube import CubeEstimator, CubeExtra
from estimator.radar.detections import Detections
from estimator.result import Caveat


def frame_reply(
    estimator: CubeEstimator,
    frame: int,
    cube: np.ndarray,
    caveats: Sequence[Caveat],
    include: Collection[CubeExtra] = (),
    admit: Callable[[Detections], float | None] = lambda found: None,
) -> dict[str, Any]:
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
    return {"frame": frame} | cloud.to_dict()
