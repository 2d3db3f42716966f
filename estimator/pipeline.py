"""One estimate, from end to end: check, condition, observe, detect, report."""

import time
from collections.abc import Collection
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from estimator.array.geometry import Array
from estimator.cost import Cost, cost_of, preparation_seconds
from estimator.data.measurement import Layout, Measurement
from estimator.data.observation import observe
from estimator.detection.coarray import capacity
from estimator.detection.plan import Detection
from estimator.detection.preparation import Preparation, Run
from estimator.errors import InputError
from estimator.impairments.record import condition
from estimator.methods import METHODS
from estimator.numerics.budget import PER_SECOND, Budget, work_of
from estimator.options import Extra, Options
from estimator.order.criteria import most_fitted
from estimator.reporting import caveats
from estimator.reporting.report import report, silence
from estimator.result import Estimate
from estimator.timing import doubts_about, give_dopplers, timing_of

_DEFAULT_OPTIONS = Options()
_COSTS_KEPT = 16
_SLIGHT = Cost(0.0, 0.0)


class Estimator:
    """An array and options, checked and prepared once. Safe to share between threads.

    Parameters
    ----------
    array : Array or array_like
        Plain positions, in wavelengths, stand for an array.
    options : Options, optional
        The defaults need no tuning.
    **changes
        Options by name, such as `method="music"`.

    Examples
    --------
    >>> prepared = Estimator(Array.uniform(8), sources=1)
    >>> [round(prepared.estimate(prepared.array.steering(u)).sources[0].u, 3) for u in (0.1, 0.2)]
    [0.1, 0.2]
    """

    def __init__(
        self, array: Array | ArrayLike, options: Options | None = None, **changes: Any
    ) -> None:
        self.array = array = array if isinstance(array, Array) else Array(array)
        self.options = options = (options or _DEFAULT_OPTIONS).changed(**changes)
        self._method = method = METHODS[options.method]
        method.check(array, options)
        self.preparation = Preparation(array, options, method.proposer, method.program)
        self.grid_size = self.preparation.grid_size
        """The cells across the view, along the array's longest axis."""
        self._costs: dict[int, Cost] = {}

    @property
    def cells(self) -> int:
        """In the whole grid."""
        return self.preparation.grid.size

    def expected_seconds(self, snapshot_count: int = 1) -> float:
        """A rough, deterministic cost of one estimate, in seconds of one core.

        Parameters
        ----------
        snapshot_count : int
            The snapshots in its data.

        Examples
        --------
        >>> Estimator(Array.uniform(8)).expected_seconds(100) < 0.1
        True
        """
        return self.cost(snapshot_count).expected

    def preparation_seconds(self, snapshot_count: int = 1, near: bool = False) -> float:
        """What the first estimate costs beside `expected_seconds`, as it builds the tables.

        Parameters
        ----------
        snapshot_count : int
            The snapshots in its data.
        near : bool
            Whether a range is given. The first estimate at each range then costs this.

        Examples
        --------
        >>> Estimator(Array.panel(4, 4)).preparation_seconds() < 1
        True
        """
        return preparation_seconds(self.preparation, snapshot_count, near)

    def cost(self, snapshot_count: int) -> Cost:
        """One estimate's cost in seconds: its `fixed` part, what is `expected`, and the `most`.

        Parameters
        ----------
        snapshot_count : int
            The snapshots in its data.

        Examples
        --------
        >>> cost = Estimator(Array.uniform(8)).cost(100)
        >>> cost.fixed < cost.expected < cost.most
        True
        """
        if (known := self._costs.get(snapshot_count)) is None:
            self._costs = self._costs if len(self._costs) < _COSTS_KEPT else {}
            known = self._costs[snapshot_count] = cost_of(self.preparation, snapshot_count)
        return known

    def estimate(
        self,
        data: Measurement | ArrayLike,
        include: Collection[Extra] | Extra = (),
        *,
        range_m: float | None = None,
        doppler: float | None = None,
        layout: Layout | None = None,
        budget: Budget | None = None,
    ) -> Estimate:
        """Find the sources in one measurement.

        Parameters
        ----------
        data : Measurement or array_like
            A snapshot of M complex samples, or M×T snapshots.
        include : {"spectrum", "coefficients"}, or a list of them
            What to return beside the sources.
        range_m : float, optional
            Of near sources, from the origin. It needs the array's carrier.
        doppler : float, optional
            In cycles a loop, for an array with `slots`.
        layout : {"sensors_first", "time_first"}, optional
            `time_first` says that a matrix is T×M.
        budget : Budget, optional
            Seconds of work that several estimates share.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> len(Estimator(Array.uniform(8)).estimate(read("demo/snapshots.npy")).sources)
        3
        """
        started = time.perf_counter()
        measurement = _measurement_of(data, layout)
        measurement.check_fits(self.array.size)
        measurement, extras = (
            measurement.told(range_m=range_m, doppler=doppler),
            self._extras(include),
        )
        is_slight = self.preparation.plain_line and self.options.solver == "fast"
        if is_slight and budget is None and measurement.snapshot_count == 1:
            cost = _SLIGHT  # Working it out would take a tenth of the time, to no effect.
        else:
            cost = self.cost(measurement.values.shape[1])
        allowed = budget.allow(cost.expected, cost.most) if budget else cost.most
        work = work_of(allowed - cost.fixed)
        try:
            estimate = self._estimate(measurement, extras, work)
        finally:
            if budget:
                budget.charge(allowed - work[0] / PER_SECOND)
        estimate.warnings[:0] = measurement.caveats
        estimate.diagnostics.elapsed_ms = (time.perf_counter() - started) * 1000
        return estimate

    def _estimate(
        self, measurement: Measurement, include: Collection[Extra], work: np.ndarray
    ) -> Estimate:
        preparation, curvature, warnings = (
            self.preparation,
            0.0,
            caveats.about_array(self.preparation),
        )
        conditioned, recorded = condition(self.array, measurement), measurement.snapshot_count
        measurement, warnings = conditioned.measurement, warnings + conditioned.caveats
        if conditioned.noise_covariance is not None:
            preparation = Estimator(
                self.array.with_noise(conditioned.noise_covariance), self.options
            ).preparation
            work[0] -= preparation_seconds(preparation, measurement.snapshot_count) * PER_SECOND
        if measurement.range_m is not None:
            curvature = float(self.array.curvature(measurement.range_m))
            preparation = preparation.near(round(curvature / preparation.curvature_step))
        timing = timing_of(preparation, measurement, curvature, work)
        observation = observe(self.array, preparation.model.whitening, timing.measurement)
        self.check_count(max(observation.snapshots, recorded))
        noise_std = (
            self.options.noise_std if measurement.noise_std is None else measurement.noise_std
        )
        if observation.scale == 0:
            return silence(preparation, noise_std, warnings, include)
        detection = Detection(
            observation.components,
            float(observation.snapshots),
            observation.scale,
            -1.0 if noise_std is None else float(noise_std),
            curvature,
            timing.doppler,
        )
        run = Run(preparation, detection, work, recorded)
        answer = self._method.answer(run)
        answer.outcome.notes.extend(doubts_about(timing, answer.outcome))
        warnings += [*timing.caveats, *answer.caveats, *caveats.from_notes(run, answer.outcome)]
        if (
            self.array.response
            and caveats.outside_calibration(self.array, answer.outcome.rows).any()
        ):
            warnings.append(caveats.UNCALIBRATED_DIRECTION)
        estimate = report(run, answer, warnings, include)
        estimate.warnings += caveats.about_suspects(
            self.array, estimate.sources, conditioned.suspect_waveforms
        )
        give_dopplers(preparation, timing, estimate.sources)
        return estimate

    def _extras(self, include: Collection[Extra] | Extra) -> Collection[Extra]:
        extras = (include,) if isinstance(include, str) else include
        for extra in extras:
            if extra not in get_args(Extra):
                raise InputError("include", f"List spectrum or coefficients, not {extra!r}.")
            if extra == "coefficients" and self._method.program is None:
                raise InputError(
                    "include",
                    f"{self.options.method} has no coefficients. Ask for the spectrum, or use a "
                    "sparse method such as taylor2.",
                )
        return extras

    def check_count(self, snapshots: int) -> None:
        """Refuse the option `sources` if it is more than the data could identify.

        Parameters
        ----------
        snapshots : int
            How many the data will have.

        Examples
        --------
        >>> Estimator(Array.uniform(8), sources=7).check_count(100)
        """
        count, model = self.options.sources or 0, self.preparation.model
        if count == 0:
            return
        most = most_fitted(model.distinct_places, float(snapshots), model.angles)
        if count > most and self._method.program is not None:
            most = max(most, capacity(self.preparation, snapshots))
        if count > most:
            raise InputError(
                "estimator.sources",
                f"{self.options.method} can identify {most} sources at most from {snapshots} "
                f"snapshot(s) of these {model.distinct_places} positions, not {count}. Ask for "
                "fewer. More sources than sensors need a sparse array (nested, coprime), many "
                "snapshots and a sparse method such as taylor2.",
            )


def estimate(
    array: Array | ArrayLike,
    data: Measurement | ArrayLike,
    options: Options | None = None,
    include: Collection[Extra] | Extra = (),
    *,
    range_m: float | None = None,
    doppler: float | None = None,
    layout: Layout | None = None,
    **changes: Any,
) -> Estimate:
    """Find the directions of arrival, and their number, in narrow-band data.

    Parameters
    ----------
    array : Array or array_like
        Plain positions, in wavelengths, stand for an array.
    data : Measurement or array_like
        A snapshot of M complex samples, or M×T snapshots. For a covariance, give a `Measurement`.
    options : Options, optional
        The defaults need no tuning.
    include : {"spectrum", "coefficients"}, or a list of them
        What to return beside the sources.
    range_m : float, optional
        Of near sources, from the origin. It needs the array's carrier.
    doppler : float, optional
        In cycles a loop, for an array with `slots`.
    layout : {"sensors_first", "time_first"}, optional
        `time_first` says that a matrix is T×M.
    **changes
        Options by name, such as `method="music"` or `sources=2`.

    Returns
    -------
    Estimate
        Its `sources` are by rising angle, in degrees.

    Examples
    --------
    >>> line = Array.uniform(8)
    >>> snapshot = line.steering(np.sin(np.radians([-10, 25]))) @ [1, 0.5j]
    >>> [round(source.angle_deg, 1) for source in estimate(line, snapshot).sources]
    [-10.0, 25.0]
    """
    estimator = Estimator(array, options, **changes)
    return estimator.estimate(data, include, range_m=range_m, doppler=doppler, layout=layout)


def _measurement_of(data: Measurement | ArrayLike, layout: Layout | None) -> Measurement:
    if not isinstance(data, Measurement):
        return Measurement.from_array(data, layout or "sensors_first")
    if layout not in (None, data.layout):
        raise InputError("layout", "A Measurement has its layout. Give it where that is made.")
    return data
