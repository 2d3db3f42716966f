"""The angles of a cube's peaks, by the frame estimator.

A peak is fitted again if the cube settles its Doppler alias, or if it gave no direction.
"""

import copy
import dataclasses
from collections.abc import Collection
from functools import cached_property

import numpy as np
import scipy

from estimator.array.geometry import Array
from estimator.numerics.types import Integers, Reals
from estimator.options import Options
from estimator.radar.array_state import ArrayState
from estimator.radar.detections import Detections
from estimator.radar.folds import (
    chance_of_seeming_static,
    folded,
    settled_dopplers,
    within_noise_of_standing,
)
from estimator.radar.frame import Examined, FrameEstimator
from estimator.radar.frame_faults import FEWEST_CELLS, changed_channels
from estimator.radar.frame_result import Columns, Frame, FrameCaveat
from estimator.radar.located import Located, Reflectors
from estimator.result import Caveat

_HIDE_THE_ALIAS = ("doppler_alias", "misfit", "transmitter_gains", "antenna_gains")
"""With one of these warnings, a detection's channels cannot be trusted to show its alias."""
_FAINT = (
    "These detections passed the detector, but show no clear direction. Their strongest one is "
    "given, and may be noise. Lower the detector's false_alarm_rate to lose them."
)
_STATIC_SEEMS_FAST = Caveat(
    "poor_fit",
    "Several echoes lie exactly at zero Doppler, yet their channels suit a fast alias. A "
    "transmitter may be out of phase, which would make velocities and angles wrong. Calibrate the "
    "array, and check its slots.",
    "doppler_alias",
)
_FEWEST_STATIC, _FALSE_SUSPICION_RATE = 3, 1e-4
"""Fast targets also fold onto zero Doppler. It takes so many, and more than chance at this rate."""
_CLEAN = 0.04
"""Of a lone echo's energy, what an uncalibrated board leaves unexplained."""
_FEW_LOOPS = 8
"""With fewer, noise gives a static echo a noticeable velocity, which is then set to 0."""
_FIRST_SHARE, _LATER_SHARE = 0.6, 0.1
"""Of a budget of work: for the first fit, and for each of the four steps that may follow."""


class AngleStage:
    def __init__(self, array: Array, options: Options | None) -> None:
        self.array, self.frames = array, FrameEstimator(array, options)
        noise = np.ones(array.size) if array.noise_covariance is None else array.noise_covariance
        gains = 1 if array.calibration is None else np.abs(array.calibration) ** 2
        # The frame estimator counts noise after the division by the calibration.
        self.noise_gain = (
            np.mean((noise.diagonal() if noise.ndim > 1 else noise).real / gains) ** 0.5
        )

    @cached_property
    def _without_slots(self) -> FrameEstimator:
        return FrameEstimator(_with_no_slots(self.array), self.frames.options)

    @cached_property
    def _of_reflectors(self) -> FrameEstimator:
        """Under clutter `auto` would solve a sparse program for each, which outweighs the cube."""
        return FrameEstimator(_with_no_slots(self.array), self.frames.options, method="ml")

    @cached_property
    def _of_one_source(self) -> FrameEstimator:
        return FrameEstimator(self.array, self.frames.options, sources=1)

    def held_bytes(self) -> float:
        built = (one for one in list(vars(self).values()) if isinstance(one, FrameEstimator))
        return sum(frames.held_bytes() for frames in built)

    def estimate(
        self, found: Detections, range_m: Reals, migration_bins: float, seconds: float | None
    ) -> tuple[Frame, Reals, ArrayState]:
        """The frame, each detection's unfolded Doppler, and the array's faults.

        `migration_bins` is how many range bins a target crosses in the frame, at a Doppler of one
        cycle a loop.
        """
        passes, every = _Passes(self, found, range_m, seconds), np.arange(len(range_m))
        frame = passes.fit(self.frames, every, _FIRST_SHARE, test_array=True)
        is_suspect = passes.static_echoes_seem_fast()
        which = passes.settle_aliases(frame, migration_bins)
        # A transmitter's phase can pass for a Doppler alias, and shows once the alias is known.
        retested = passes.state
        if is_suspect:
            retested = self.examine(found, range_m, seconds and seconds * _LATER_SHARE).state
        elif which.size >= FEWEST_CELLS:
            retested = passes.examine(self._without_slots, which, _LATER_SHARE).state
        if not retested.is_sound and changed_channels(passes.state, retested).any():
            passes.state = retested
            frame = passes.fit(self.frames, every, _LATER_SHARE)
            which = passes.settle_aliases(frame, migration_bins)
        elif is_suspect:
            frame.warnings.insert(0, FrameCaveat.of(_STATIC_SEEMS_FAST))
        if which.size:
            frame = _merged(frame, passes.fit(self._without_slots, which, _LATER_SHARE), which)
        if (faint := self._faint(frame, found)).size:
            frame = _merged(frame, passes.fit(self._of_one_source, faint, _LATER_SHARE), faint)
            frame.warnings.append(FrameCaveat("weak_source", "faint", _FAINT, faint))
        doppler = passes.doppler
        if found.map.doppler.size < _FEW_LOOPS and not found.map.doppler.removes_mean:
            doppler[passes.stands & (np.abs(doppler) < 0.5)] = 0
        return frame, doppler, passes.state

    def examine(self, found: Detections, range_m: Reals, seconds: float | None) -> Examined:
        """The test of the array alone. Each peak is given its slowest alias, as suits a room."""
        passes = _Passes(self, found, range_m, seconds)
        return passes.examine(self._without_slots, np.arange(len(range_m)), 1.0)

    def resolved(
        self, located: Located, reflectors: Reflectors, range_m: Reals, seconds: float | None
    ) -> Frame:
        """The frame, with the frame estimator's fit of the reflectors, which lie at `range_m`."""
        which, doppler = reflectors.detections, reflectors.doppler
        second = self._of_reflectors.estimate(
            located.snapshots[which] * self.array.slot_phases(doppler).conj().T,
            noise_std=reflectors.clutter_std,
            range_m=range_m,
            curvature_sign=-self.array.phase_sign,
            seconds=seconds,
        )
        noise_std = located.frame.detections["noise_std"][which]
        over_noise_db = 20 * np.log10(reflectors.clutter_std / noise_std)
        second.points["snr_db"] += over_noise_db[second.points["detection"]]
        second.detections["noise_std"] = noise_std
        for columns in (second.points, second.candidates):
            columns["range_bin"] = located.range_bin[which[columns["detection"]]]
            columns["doppler"] = doppler[columns["detection"]]
        return _merged(located.frame, second, which)

    def _faint(self, frame: Frame, found: Detections) -> Integers:
        """Detections that hold little more than noise, and gave no point.

        The detector has accepted them at its stated rate, which a second test would undercut.
        """
        options, channels = self.frames.options, self.array.size
        is_bare = np.ones(len(found.values), bool)
        is_bare[frame.points["detection"]] = False
        if not is_bare.any() or options.sources is not None or options.max_sources == 0:
            return np.empty(0, int)
        is_bare &= _snr(found) < scipy.special.gammainccinv(channels, 1e-15)
        return np.flatnonzero(is_bare & ~_warned(frame, ("outside_field_of_view",)))


class _Passes:
    """One cube's peaks, and what the fits so far have found: their Dopplers, and the faults."""

    def __init__(
        self, stage: AngleStage, found: Detections, range_m: Reals, seconds: float | None
    ) -> None:
        self._array, self._found = stage.array, found
        self._noise_std = found.noise_std * stage.noise_gain
        self._range_m, self._seconds = range_m, seconds
        loops = found.map.doppler.size
        self._slowest = folded(found.peaks.doppler / loops)
        self.doppler = self._slowest.copy()
        self.state = ArrayState.sound(stage.array.size)
        self.stands = within_noise_of_standing(found.peaks, loops, _snr(found))

    def examine(
        self, by: FrameEstimator, which: Integers, share: float, test_array: bool = True
    ) -> Examined:
        """An estimator that knows the slots gets the folded Dopplers, and picks their aliases.
        For one that does not, the slots' phases at `self.doppler` are taken out here."""
        values, picks_aliases = self._found.values[which], by.array.slot_count > 1
        if not picks_aliases:
            phases = self._array.slot_phases(self.doppler[which])
            values = values * self.state.in_data_order(phases).conj().T
        return by.examine(
            values,
            noise_std=self._noise_std[which],
            range_m=self._range_m[which],
            doppler=self._slowest[which] if picks_aliases else None,
            # The beat's phase rises with the path, whichever way the positions are mirrored.
            curvature_sign=-self._array.phase_sign,
            seconds=self._seconds and self._seconds * share,
            state=None if test_array else self.state,
        )

    def fit(
        self, by: FrameEstimator, which: Integers, share: float, test_array: bool = False
    ) -> Frame:
        examined = self.examine(by, which, share, test_array)
        self.state = examined.state
        frame = by.fit(examined)
        if "doppler" in frame.points:
            self.doppler[which] = self._slowest[which]
            self.doppler[which[frame.points["detection"]]] = frame.points.pop("doppler")
        return frame

    def static_echoes_seem_fast(self) -> bool:
        """Whether most of the peaks at zero Doppler were unfolded, and too many for chance."""
        is_fast = np.abs(self.doppler) > 0.5
        count = np.sum(self.stands & is_fast)
        if count < _FEWEST_STATIC or 2 * count <= self.stands.sum():
            return False
        loops = self._found.map.doppler.size
        expected = chance_of_seeming_static(loops, _snr(self._found)[is_fast]).sum()
        return bool(scipy.special.pdtrc(count - 1, expected) < _FALSE_SUSPICION_RATE)

    def settle_aliases(self, frame: Frame, migration_bins: float) -> Integers:
        """Where the channels leave the alias in doubt, let the cube decide. Returns those peaks."""
        found, slots = self._found, self._array.slot_count
        noise_share = self._array.size / _snr(found).clip(1)
        is_slow = (np.abs(self.doppler) > 0.5) & _lacks_evidence(frame, self.stands, noise_share)
        in_doubt = _warned(frame, _HIDE_THE_ALIAS) | is_slow
        if slots == 1 or not in_doubt.any():
            return np.empty(0, int)
        which, settled = settled_dopplers(
            found.map, found.peaks, self.doppler, in_doubt, is_slow, slots, migration_bins
        )
        self.doppler[which] = settled
        return which


def _snr(found: Detections) -> Reals:
    """Each peak's energy, summed over the channels, over one channel's noise."""
    return (np.abs(found.values / found.noise_std[:, np.newaxis]) ** 2).sum(axis=1)


def _with_no_slots(array: Array) -> Array:
    array = copy.copy(array)
    array.slots = None
    return array


def _lacks_evidence(frame: Frame, stands: np.ndarray, noise_share: Reals) -> np.ndarray:
    """Whether a detection's fit is too poor to justify an alias other than the slowest.

    Several waves can imitate one wave of another alias. So the residual must be little more than
    noise. At zero Doppler, where most of a scene lies, one wave must explain 96% of the energy.
    """
    left = frame.detections["residual_fraction"]
    is_lone = np.bincount(frame.points["detection"], minlength=len(left)) == 1
    is_clear = np.where(stands, is_lone & (left < _CLEAN), left < _CLEAN + 2 * noise_share)
    return ~is_clear


def _warned(frame: Frame, kinds: Collection[str]) -> np.ndarray:
    is_warned = np.zeros(len(frame.detections["noise_std"]), bool)
    for warning in frame.warnings:
        is_warned[warning.detections] |= warning.cause in kinds or warning.code in kinds
    return is_warned


def _merged(first: Frame, second: Frame, which: Integers) -> Frame:
    """`first`, with `second` in place of the detections `which`."""

    def rows(old: Columns, new: Columns) -> Columns:
        kept, new = ~np.isin(old["detection"], which), new | {"detection": which[new["detection"]]}
        both = {name: np.concatenate([old[name][kept], new[name]]) for name in old}
        order = np.argsort(both["detection"], kind="stable")
        return {name: column[order] for name, column in both.items()}

    for name, column in first.detections.items():
        column[which] = second.detections[name]
    warnings: dict[tuple[str, str | None, bool, bool], FrameCaveat] = {}
    concerned = [np.setdiff1d(warning.detections, which) for warning in first.warnings]
    concerned += [which[warning.detections] for warning in second.warnings]
    for warning, detections in zip([*first.warnings, *second.warnings], concerned, strict=True):
        if detections.size or not warning.detections.size:
            key = warning.code, warning.cause, warning.cured, bool(detections.size)
            earlier = warnings.get(key)
            channels = {*(warning.channels or ()), *((earlier and earlier.channels) or ())}
            warnings[key] = dataclasses.replace(
                warning,
                detections=np.union1d(detections, earlier.detections) if earlier else detections,
                channels=tuple(sorted(channels)) or None,
            )
    points, candidates = (
        rows(first.points, second.points),
        rows(first.candidates, second.candidates),
    )
    return Frame(points, first.detections, candidates, [*warnings.values()], first.elapsed_ms)
