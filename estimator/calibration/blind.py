"""Gains from detections whose directions nobody knows: find the sources, fit the gains, repeat."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimator.array.geometry import Array
from estimator.calibration.cost import check_time
from estimator.calibration.directions import clusters
from estimator.calibration.observations import Observations, channel_weights, observe
from estimator.calibration.outliers import channel_levels, muted, wild_channels
from estimator.calibration.reference import Recording, blamed_on
from estimator.calibration.scores import directions_of
from estimator.calibration.selection import Selection
from estimator.errors import InputError
from estimator.numerics.allowance import current_budget
from estimator.options import Options
from estimator.pipeline import Estimator

FEWEST_DETECTIONS = 20
_MOST_ROUNDS, _MOST_SOURCES = 6, 3
_LARGEST_FLOOR = 0.3
_SETTLED = 0.9
_FEWEST_BEAMS, _LARGEST_SHARE = 3, 0.8
_WHAT_TO_RECORD = (
    "Record a few hundred strong detections, of one or two targets each, all over the view; or "
    "give each reference its truth, as angle_deg or azimuth_deg."
)


def with_found_sources(
    array: Array, recordings: Sequence[Recording], options: Options
) -> list[Recording]:
    """The recordings, each with the sources that it holds under the gains that suit them all."""
    _check_count(len(recordings), "references have no truth")
    current, last = array, np.inf
    # At first a second source cannot be told from the gains' errors.
    counting = {"sources": 1, "max_sources": None}
    everything = np.full(array.size, True)
    for _ in range(_MOST_ROUNDS):
        estimator = Estimator(current, options.model_copy(update={"method": "ml", **counting}))
        found = [_found(estimator, recording) for recording in recordings]
        seen = observe(array, found, everything)
        _check_count(len(np.unique(seen.owners)), "detections hold a source that stands clear")
        fit = Selection(array, seen, channel_weights(array, everything), blind=True).fit("gains")
        misfit = float(np.mean(np.log(fit.misfits + 1e-9)))
        if misfit > last + np.log(_SETTLED):
            break
        floor = min(float(np.sqrt(np.median(fit.misfits))), _LARGEST_FLOOR)
        response = replace(fit.model.response(fit.parameters), error=floor, directions=None)
        current = muted(array.with_response(response), wild_channels(fit), channel_levels(seen))
        last = np.inf if counting["sources"] else misfit
        counting = {"sources": None, "max_sources": min(_MOST_SOURCES, max(array.size // 3, 1))}
    _check_variety(array, seen)
    return found


def _found(estimator: Estimator, recording: Recording) -> Recording:
    check_time()
    with blamed_on(recording.index):
        estimate = estimator.estimate(recording.measurement, budget=current_budget())
    sources = sorted(estimate.sources, key=lambda source: -source.power)
    measurement, ranges = recording.measurement, recording.ranges_m
    return replace(
        recording,
        measurement=measurement.told(doppler=sources[0].doppler) if sources else measurement,
        directions=directions_of(estimator.array, sources),
        ranges_m=None if ranges is None else np.resize(ranges, len(sources)),
    )


def _check_count(count: int, what: str) -> None:
    if count < FEWEST_DETECTIONS:
        raise InputError(
            "references",
            f"{count} {what}, and a blind calibration needs {FEWEST_DETECTIONS} or more. "
            + _WHAT_TO_RECORD,
        )


def _check_variety(array: Array, seen: Observations) -> None:
    """Gains can imitate any one scene, so a scene that never changes would be learnt as gains."""
    strongest = array.visible_part(seen.directions[:, 0])
    sizes = np.unique(clusters(strongest, min(array.beamwidth / 4, 0.1)), return_counts=True)[1]
    if len(sizes) < _FEWEST_BEAMS or sizes.max() > _LARGEST_SHARE * len(seen):
        raise InputError(
            "references",
            "Nearly all of these detections come from one or two directions, so gains cannot be "
            f"told from the scene. {_WHAT_TO_RECORD}",
        )
