"""From a cube's detections to directions: by its peaks, or by the fit for clutter."""

from dataclasses import replace

import numpy as np

from estimator.array.geometry import Array
from estimator.numerics.types import Complexes, Reals
from estimator.options import Options
from estimator.radar.angles import AngleStage
from estimator.radar.array_state import ArrayState
from estimator.radar.chirp import Chirp
from estimator.radar.clutter.prepared import Radar
from estimator.radar.clutter_report import locate_in_clutter
from estimator.radar.detections import Detections, too_many, without_gains
from estimator.radar.folds import folded
from estimator.radar.frame_result import Columns, FrameCaveat
from estimator.radar.located import Located, directions_of, take
from estimator.radar.peaks import separate
from estimator.reporting import caveats
from estimator.result import Caveat

_NO_GAIN = ("dead_channel", "channel_order", "row_order")
"""Faults that explain a survey's suspicion, though dividing by gains does not cure them."""
_UNNAMED_FAULT = Caveat(
    "poor_fit",
    "The strong echoes together show wrong gains or phases in the channels, which no one fault "
    "explains, so the angles may be wrong. Calibrate the array, and check its description.",
    "misfit",
)


class Locator:
    def __init__(
        self, array: Array, chirp: Chirp, options: Options | None, max_detections: int
    ) -> None:
        self._array, self._chirp, self._max_detections = array, chirp, max_detections
        self.angles = AngleStage(array, options)
        self.radar = Radar(array, self.angles.frames.options, chirp.farthest_m)

    def range_m(self, bins: Reals, samples: int) -> Reals:
        """Without the board's bias, and never under half a bin."""
        bin_m = self._chirp.farthest_m / samples
        return (bins * bin_m - self._array.range_bias_m).clip(0.5 * bin_m)

    def locate(self, found: Detections, seconds: float | None) -> Located:
        if found.survey is not None:
            return self._in_clutter(found, seconds)
        if (survey := found.suspect_survey) is not None:
            range_m = self.range_m(found.peaks.range, found.map.range.size)
            examined = self.angles.examine(found, range_m, seconds)
            seconds = seconds and max(examined.seconds_left, 0.0)
            if examined.state.is_sound and not survey.shows_a_fault:
                return self._in_clutter(replace(found, survey=survey), seconds)
            if located := self._in_cured_clutter(found, examined.state, seconds):
                return located
        return self._by_peaks(found, seconds)

    def _in_clutter(self, found: Detections, seconds: float | None) -> Located:
        located, reflectors = locate_in_clutter(self.radar, found, self._max_detections)
        about_array = caveats.about_array(self.angles.frames.estimator.preparation)
        located.frame.warnings[:0] = map(FrameCaveat.of, about_array)
        if not reflectors.detections.size:
            return located
        range_m = self.range_m(located.range_bin[reflectors.detections], found.map.range.size)
        return replace(located, frame=self.angles.resolved(located, reflectors, range_m, seconds))

    def _in_cured_clutter(
        self, found: Detections, state: ArrayState, seconds: float | None
    ) -> Located | None:
        """With wrong gains divided out, as the fit for clutter finds more than the peaks do.

        None if the fault is of another kind, or its cure is in doubt.
        """
        is_gain = state.gains.all() and (np.diff(state.order) == 1).all()
        if state.is_sound or not is_gain or not all(one.cured for one in state.warnings):
            return None
        if (cured := without_gains(found, state.gains, self.radar)) is None:
            return None
        located = self._in_clutter(cured, seconds)
        located.frame.warnings[:0] = state.warnings
        return replace(located, snapshots=located.snapshots * state.gains, state=state)

    def _by_peaks(self, found: Detections, seconds: float | None) -> Located:
        peaks, (loops, samples) = found.peaks, found.map.power.shape
        range_m = self.range_m(peaks.range, samples)
        # At a Doppler of one cycle a loop, a target moves half a wavelength in each loop.
        migration_bins = 0.5 * loops * self._array.curvature(self._chirp.farthest_m / samples)
        frame, unfolded, state = self.angles.estimate(
            found, range_m, float(migration_bins), seconds
        )
        about_the_array = (one for one in frame.warnings if not one.detections.size)
        is_named = any(one.cause in _NO_GAIN or not one.cured for one in about_the_array)
        if found.suspect_survey is not None and not is_named:
            frame.warnings.insert(0, FrameCaveat.of(_UNNAMED_FAULT))
        if found.is_cut:
            frame.warnings.insert(0, FrameCaveat.of(too_many(len(range_m))))
        for columns in (frame.points, frame.candidates):
            columns["range_bin"] = peaks.range[columns["detection"]]
            columns["doppler"] = unfolded[columns["detection"]]
        self._separate(frame.points, found, state)
        is_lone = np.bincount(frame.points["detection"], minlength=len(range_m)) == 1
        return Located(
            frame,
            peaks.range,
            folded(peaks.doppler / loops),
            found.values,
            is_lone * (1 - frame.detections["residual_fraction"]),
            folded(np.arange(loops) / loops),
            state,
        )

    def _separate(self, points: Columns, found: Detections, state: ArrayState) -> None:
        """Give the points that share a detection their own range and Doppler."""
        owners, loops = points["detection"], found.map.doppler.size
        sharing = np.bincount(owners)[owners]
        for count in set(sharing.tolist()) - {1}:
            rows = np.flatnonzero(sharing == count)
            rows = rows[np.argsort(owners[rows], kind="stable")]
            responses = self._responses(take(points, rows), found.map.range.size, state)
            peaks = found.peaks.take(owners[rows[::count]])
            by_peak = responses.reshape(self._array.size, -1, count).transpose(1, 0, 2)
            doppler, range_ = separate(found.map, peaks, by_peak)
            points["doppler"][rows] += (doppler - peaks.doppler.repeat(count)) / loops
            points["range_bin"][rows] = range_

    def _responses(self, points: Columns, samples: int, state: ArrayState) -> Complexes:
        """As the channels deliver them, with their gains and faults."""
        array = self._array
        ranges = -array.phase_sign * self.range_m(points["range_bin"], samples)
        responses = array.responses(directions_of(array, points), ranges, points["doppler"])
        responses = state.in_data_order(responses * state.gains[:, np.newaxis])
        return responses if array.calibration is None else responses * array.calibration[:, None]
