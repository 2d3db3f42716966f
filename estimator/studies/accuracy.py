"""One point of a study of accuracy: its trials, their scores and its rows."""

import math
from collections import Counter
from time import perf_counter_ns

from numpy.random import Generator

from estimator.array.geometry import Array
from estimator.data.measurement import Measurement
from estimator.errors import InputError
from estimator.options import Options
from estimator.pipeline import Estimator
from estimator.result import Estimate
from estimator.simulation import BoundModel
from estimator.simulation.bound import bound_model, scene_variances, trial_elements
from estimator.simulation.draws import draw_scenes, observe
from estimator.studies.blocks import block_size
from estimator.studies.intervals import rms_db, rms_db_interval, share_interval
from estimator.studies.matching import Matcher, wraps
from estimator.studies.result import AccuracyRow
from estimator.studies.study import Study
from estimator.studies.tally import FIXED_POINT, Totals

_SECONDS_TO_SCORE = 2e-5
_SECONDS_TO_DRAW_AN_ELEMENT = 5e-8
# So that rounding does not fail an on-grid estimate of a source on a cell's edge.
_ROUNDING = 1e-12


class AccuracyPoint:
    def __init__(self, study: Study, point: int) -> None:
        self._study = study
        self._value = study.values[point]
        self._scenario = study.scenario_at(point)
        self._options = study.options_at(point, self._scenario)
        self._array = self._scenario.widest_array()
        self._elements = trial_elements(self._scenario)
        self.labels = list(self._options)
        self.block_size = block_size(self._elements)

    def trial_seconds(self) -> float:
        seconds = self._elements * _SECONDS_TO_DRAW_AN_ELEMENT
        for options in self._options.values():
            estimator = self._estimator(options)
            seconds += _SECONDS_TO_SCORE
            seconds += estimator.expected_seconds(self._scenario.snapshots) if estimator else 0
        return seconds

    def run(self, blocks: list[tuple[Generator, slice]]) -> dict[str, Totals]:
        scenario = self._scenario
        matcher = Matcher(scenario.true_u, wrap=wraps(self._array.positions))
        scorers = {
            label: _Scorer(options, self._model(options), matcher, self._tolerance(options))
            for label, options in self._options.items()
        }
        models = {scorer.model for scorer in scorers.values()}
        for generator, wanted in blocks:
            scenes = draw_scenes(scenario, generator, self.block_size)
            trials = list(zip(scenes.arrays, observe(scenario, scenes, generator), strict=True))
            bounds = {
                model: scene_variances(scenario, scenes, model).mean(axis=1)[wanted].tolist()
                for model in models
            }
            for scorer in scorers.values():
                scorer.add_bounds(bounds[scorer.model])
                for array, measurement in trials[wanted]:
                    scorer.add_trial(array, measurement)
        return {label: scorer.totals() for label, scorer in scorers.items()}

    def row(self, label: str, totals: Totals) -> AccuracyRow:
        sums, options = Counter(totals.sums), self._options[label]
        trials = sums["trials"]
        reasons = sorted(totals.failures.values(), key=lambda kind: (-kind.count, kind.reason))
        answered = trials - sum(reason.count for reason in reasons)
        answered_squares = sums["squares"] - sums["failed_squares"]
        return AccuracyRow(
            value=self._value,
            estimator=label,
            trials=trials,
            failures=trials - answered,
            rmse_db=rms_db(sums["squares"], trials),
            rmse_db_ci=rms_db_interval(sums["squares"], sums["squares_squared"], trials),
            pcd=sums["detections"] / trials,
            pcd_ci=share_interval(sums["detections"], trials),
            pcd_tolerance=self._tolerance(options),
            crb_db=None if sums["unbounded"] else rms_db(sums["bound"], trials),
            crb_model=self._model(options),
            mean_ms=sums["nanoseconds"] / trials / 1e6,
            rmse_without_failures_db=rms_db(answered_squares, answered) if answered else None,
            wrong_counts=sums["wrong_counts"],
            fallbacks=sums["fallback"],
            unconverged=sums["not_converged"],
            failure_reasons=reasons,
            warnings=dict(sorted(totals.warnings.items())),
        )

    def _model(self, options: Options) -> BoundModel:
        return bound_model(self._scenario, options.signal_model)

    def _estimator(self, options: Options) -> Estimator | None:
        try:
            return Estimator(self._array, options)
        except InputError:
            return None

    def _tolerance(self, options: Options) -> float:
        """The study's, or δ/2. The widest array sets a default grid, so all trials share it."""
        if self._study.pcd_tolerance is not None:
            return self._study.pcd_tolerance
        view = options.field_of_view_deg
        cells = options.grid_size
        if cells is None:
            estimator = self._estimator(options) or self._estimator(Options(field_of_view_deg=view))
            cells = estimator.grid_size if estimator else 1
        low, high = (math.sin(math.radians(angle)) for angle in view)
        return (high - low) / cells / 2


class _Scorer:
    """Runs one estimator on trial after trial, and keeps its sums."""

    def __init__(
        self, options: Options, model: BoundModel, matcher: Matcher, tolerance: float
    ) -> None:
        self.model = model
        self._options = options
        self._matcher = matcher
        self._tolerance = tolerance + _ROUNDING
        self._prepared: tuple[Array, Estimator] | None = None
        self._sums: Counter[str] = Counter()
        self._warnings: Counter[str] = Counter()
        self._failures: Counter[str] = Counter()

    def add_bounds(self, variances: list[float]) -> None:
        finite = [int(variance * FIXED_POINT) for variance in variances if variance < math.inf]
        self._sums["bound"] += sum(finite)
        self._sums["unbounded"] += len(variances) - len(finite)

    def add_trial(self, array: Array, measurement: Measurement) -> None:
        started = perf_counter_ns()
        outcome = self._estimate(array, measurement)
        self._sums["nanoseconds"] += perf_counter_ns() - started
        if isinstance(outcome, str):
            self._score([], outcome)
            return
        self._sums[outcome.diagnostics.status] += 1
        for caveat in outcome.warnings:
            self._warnings[caveat.code] += 1
        self._score([source.u for source in outcome.sources], None)

    def totals(self) -> Totals:
        totals = Totals(sums=dict(self._sums), warnings=dict(self._warnings))
        for reason, count in self._failures.items():
            totals.count_failure(reason, count)
        return totals

    def _estimate(self, array: Array, measurement: Measurement) -> Estimate | str:
        """The estimate, or the reason why there is none."""
        try:
            if self._prepared is None or self._prepared[0] is not array:
                self._prepared = array, Estimator(array, self._options)
            return self._prepared[1].estimate(measurement)
        except InputError as error:
            return str(error)
        except (ValueError, ArithmeticError) as error:
            return f"{type(error).__name__}: {error}"

    def _score(self, found: list[float], failure: str | None) -> None:
        sums, errors = self._sums, self._matcher.errors(found)
        square = int(math.hypot(*errors) ** 2 / len(errors) * FIXED_POINT)
        sums["trials"] += 1
        sums["squares"] += square
        sums["squares_squared"] += square * square
        if len(found) == len(errors):
            sums["detections"] += max(errors) <= self._tolerance
        elif failure is None:
            sums["wrong_counts"] += 1
        if len(found) < len(errors):
            sums["failed_squares"] += square
            self._failures[failure or "Too few sources were found."] += 1
