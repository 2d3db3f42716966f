"""A radar frame: many detections of one snapshot each, on one array, through all cores."""

import math
import time
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estimator.array.geometry import Array
from estimator.cost import Cost, cost_of, table_bytes
from estimator.data.observation import corrected
from estimator.errors import InputError
from estimator.numerics.budget import PER_SECOND, work_of
from estimator.numerics.types import Complexes
from estimator.options import Options
from estimator.pipeline import Estimator
from estimator.radar import frame_noise, frame_pass
from estimator.radar.array_state import ArrayState
from estimator.radar.frame_faults import examine
from estimator.radar.frame_input import Checked, checked_frame
from estimator.radar.frame_ranges import RangeTables
from estimator.radar.frame_result import (
    Frame,
    FrameCaveat,
    candidate_columns,
    frame_caveats,
    point_columns,
)
from estimator.radar.frame_runs import Runs, joined
from estimator.reporting import caveats

_USUAL_SOURCES = 1.5
_EXAMINING_SHARE = 0.25
"""Of a budget of work, for the test of the array."""


class Examined(NamedTuple):
    """A frame whose array has been tested, and whose detections are still to be fitted."""

    frame: Checked
    data: Complexes
    """Calibrated and whitened, with any fault still in them."""
    state: ArrayState
    has_noise_std: bool
    seconds_left: float
    """Of the budget of work."""
    started: float


class FrameEstimator:
    """An array and options, prepared once for frames.

    Parameters
    ----------
    array : Array or array_like
        Plain positions, in wavelengths, stand for an array.
    options : Options, optional
        Its `method` defaults to `auto` here.
    **changes
        Options by name.

    Examples
    --------
    >>> FrameEstimator(Array.uniform(8)).options.method
    'auto'
    """

    def __init__(
        self, array: Array | ArrayLike, options: Options | None = None, **changes: Any
    ) -> None:
        options = (options or Options()).changed(**changes)
        if "method" not in options.model_fields_set:
            options = options.changed(method="auto")
        self.estimator = estimator = Estimator(array, options)
        self.array, self.options = estimator.array, options
        if estimator.preparation.program is None and options.method != "ml":
            raise InputError(
                "estimator.method",
                f"A frame takes auto, ml and the sparse methods. Send {options.method} as a batch.",
            )
        if options.solver == "reference":
            raise InputError("estimator.solver", "A frame takes the fast solver. Send a batch.")
        estimator.check_count(1)
        self._cost = cost_of(estimator.preparation, 1, _USUAL_SOURCES)
        self._ranges = RangeTables(estimator.preparation)

    def held_bytes(self) -> float:
        """About what its tables hold by now.

        Examples
        --------
        >>> FrameEstimator(Array.uniform(8)).held_bytes() < 1e7
        True
        """
        return table_bytes(self.estimator.preparation, 1) + self._ranges.bytes

    def expected_seconds(self, count: int, range_m: ArrayLike | None = None) -> float:
        """A rough cost of one frame, in seconds of one core.

        Parameters
        ----------
        count : int
            Its detections.
        range_m : float or array_like, optional
            Their ranges, as near ones need tables of their own.

        Examples
        --------
        >>> FrameEstimator(Array.uniform(8)).expected_seconds(100) < 1
        True
        """
        tables = 0 if range_m is None else self._ranges.count(range_m)
        seconds = self.estimator.preparation_seconds()
        if tables:
            seconds += tables * self.estimator.preparation_seconds(near=True)
        return seconds + count * (self._near_cost if tables else self._cost).search

    @cached_property
    def _near_cost(self) -> Cost:
        """A curved wavefront breaks a lattice, which makes a scan slower."""
        return cost_of(self.estimator.preparation.near(1), 1, _USUAL_SOURCES)

    def estimate(
        self,
        detections: ArrayLike,
        *,
        noise_std: ArrayLike | None = None,
        range_m: ArrayLike | None = None,
        doppler: ArrayLike | None = None,
        curvature_sign: int = 1,
        threads: int | None = None,
        seconds: float | None = None,
    ) -> Frame:
        """Find the sources in each detection of a frame.

        Parameters
        ----------
        detections : array_like, N×M
            A complex snapshot in each row.
        noise_std, range_m, doppler : float or array_like, N, optional
            As for `estimate_frame`.
        curvature_sign : {1, -1}
            -1 takes the wavefront's curvature opposite to that which `phase_sign` implies.
        threads : int, optional
            The most to use. Left out, one for each core.
        seconds : float, optional
            The budget of work, summed over the threads.

        Returns
        -------
        Frame

        Examples
        --------
        >>> frames = FrameEstimator(Array.uniform(8))
        >>> frames.estimate(frames.array.steering([0.1, 0.4]).T).points["u"].round(3).tolist()
        [0.1, 0.4]
        """
        examined = self.examine(
            detections,
            noise_std=noise_std,
            range_m=range_m,
            doppler=doppler,
            curvature_sign=curvature_sign,
            seconds=seconds,
        )
        return self.fit(examined, threads)

    def examine(
        self,
        detections: ArrayLike,
        *,
        noise_std: ArrayLike | None = None,
        range_m: ArrayLike | None = None,
        doppler: ArrayLike | None = None,
        curvature_sign: int = 1,
        seconds: float | None = None,
        state: ArrayState | None = None,
    ) -> Examined:
        """The first half of `estimate`: check and calibrate the frame, and test it for faults.

        Parameters
        ----------
        detections, noise_std, range_m, doppler, curvature_sign, seconds
            As for `estimate`.
        state : ArrayState, optional
            The faults that an earlier test found, to use in place of a new test.

        Returns
        -------
        Examined
            For `fit`.

        Examples
        --------
        >>> FrameEstimator(Array.uniform(4)).examine(np.ones((1, 4))).state.is_sound
        True
        """
        started, array = time.perf_counter(), self.array
        noise_std = self.options.noise_std if noise_std is None else noise_std
        frame = checked_frame(array, detections, noise_std, range_m, doppler, curvature_sign)
        whitening = self.estimator.preparation.model.whitening
        data = np.ascontiguousarray(corrected(array, whitening, frame.data.T).T)
        spare = math.inf if seconds is None else seconds - self.expected_seconds(0, range_m)
        if state is None:
            allowed = min(_EXAMINING_SHARE * spare, self.estimator.cost(1).most)
            work = work_of(allowed)
            state = examine(self.estimator.preparation, frame, data, work)
            spare -= allowed - work[0] / PER_SECOND
        return Examined(frame, data, state, noise_std is not None, spare, started)

    def fit(self, examined: Examined, threads: int | None = None) -> Frame:
        """The second half of `estimate`: find the sources in each detection.

        Parameters
        ----------
        examined : Examined
            From `examine`.
        threads : int, optional
            As for `estimate`.

        Returns
        -------
        Frame

        Examples
        --------
        >>> frames = FrameEstimator(Array.uniform(4))
        >>> frames.fit(frames.examine(np.ones((1, 4)))).points["detection"].tolist()
        [0]
        """
        array = self.array
        frame, data, state, has_noise_std, spare, started = examined
        # The fit fills in noise levels and adds faults, and `examined` may be fitted again.
        frame = replace(frame, known=frame.known.copy(), faults=[*frame.faults])
        runs = Runs(
            self.estimator, self._ranges, self._cost, frame, state.corrected(data), state, threads
        )
        if not has_noise_std and frame.sound.size >= frame_noise.FEWEST_DETECTIONS:
            block = frame_noise.detect_without_level(runs, spare)
        else:
            block = joined(runs.detect(frame.sound, spare), frame)
        methods = np.array(
            ["ml", "taylor2" if self.options.method == "auto" else self.options.method]
        )
        found = np.ascontiguousarray(block.found.T)
        columns = {
            "noise_std": found[frame_pass.NOISE_STD],
            "residual_fraction": found[frame_pass.RESIDUAL_FRACTION],
            "method": methods[found[frame_pass.IS_SPARSE].astype(int)],
        }
        everywhere = [*caveats.about_array(self.estimator.preparation), *frame.caveats]
        warnings = [FrameCaveat.of(caveat) for caveat in everywhere]
        warnings += [*state.warnings, *frame.faults, *frame_caveats(array, block)]
        points = point_columns(array, block, frame.has_range)
        elapsed_ms = (time.perf_counter() - started) * 1000
        return Frame(points, columns, candidate_columns(array, block), warnings, elapsed_ms)


def estimate_frame(
    array: Array | ArrayLike,
    detections: ArrayLike,
    options: Options | None = None,
    *,
    noise_std: ArrayLike | None = None,
    range_m: ArrayLike | None = None,
    doppler: ArrayLike | None = None,
    **changes: Any,
) -> Frame:
    """Find the sources in each of a radar's detections, all in one call.

    Parameters
    ----------
    array : Array or array_like
        Plain positions, in wavelengths, stand for an array.
    detections : array_like, N×M
        A complex snapshot in each row: the channels of one range-Doppler cell.
    options : Options, optional
        Its `method` defaults to `auto` here.
    noise_std : float or array_like, N, optional
        σ at one sensor, in the data's units.
    range_m : float or array_like, N, optional
        Of near targets. It needs the array's carrier.
    doppler : float or array_like, N, optional
        In cycles a loop, as folded, for an array with `slots`.
    **changes
        Options by name.

    Returns
    -------
    Frame
        Each point names its `detection`.

    Examples
    --------
    >>> line = Array.uniform(8)
    >>> estimate_frame(line, line.steering([-0.5, 0.5]).T).points["angle_deg"].round().tolist()
    [-30.0, 30.0]
    """
    estimator = FrameEstimator(array, options, **changes)
    return estimator.estimate(detections, noise_std=noise_std, range_m=range_m, doppler=doppler)
