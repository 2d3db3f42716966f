"""One point of a study of accuracy: its trials, their scores and its rows."""

import math
from collections import Counter
from typing import Any

from numpy.random import Generator

from estimator.errors import InputError
from estimator.options import Options
from estimator.pipeline import Estimator
from estimator.simulation import BoundModel
from estimator.simulation.bound import bound_model, scene_variances, trial_elements
from estimator.simulation.draws import draw_scenes, observe
from estimator.studies.blocks import block_size
from estimator.studies.intervals import rms_db, rms_db_interval, share_interval
from estimator.studies.result import AccuracyRow
from estimator.studies.scoring import CAUSE, Scorer
from estimator.studies.study import Study
from estimator.studies.tally import FIXED_POINT, Totals

_SECONDS_TO_SCORE = 2e-5
_SECONDS_TO_DRAW_AN_ELEMENT = 5e-8
_CELLS_IN_A_BEAM = 6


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
        scorers = {
            label: Scorer(scenario, options, self._tolerance(options))
            for label, options in self._options.items()
        }
        known = {label: self._knowledge(options) for label, options in self._options.items()}
        for generator, wanted in blocks:
            scenes = draw_scenes(scenario, generator, self.block_size)
            trials = list(zip(scenes.arrays, observe(scenario, scenes, generator), strict=True))
            bounds = {
                (model, fixed): scene_variances(scenario, scenes, model, elevation_known=fixed)
                for model, fixed in set(known.values())
            }
            for label, scorer in scorers.items():
                scorer.add_bounds(bounds[known[label]], wanted)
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
            **self._further_columns(sums),
        )

    def _further_columns(self, sums: Counter[str]) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        bounded = 0 if sums["unbounded"] else sums["trials"]
        for angle in ("azimuth", "elevation") if self._array.dimensions > 1 else ():
            columns[f"{angle}_rmse_deg"] = _rms_deg(sums[f"{angle}_squares"], sums["paired"])
            columns[f"{angle}_crb_deg"] = _rms_deg(sums[f"{angle}_bound"], bounded)
        if self._scenario.impairments is not None:
            causes = sorted(name for name in sums if name.startswith(CAUSE))
            columns["causes"] = {name.removeprefix(CAUSE): sums[name] for name in causes}
            columns |= {name: sums[name] for name in ("wrong", "wrong_unwarned")}
        return columns

    def _knowledge(self, options: Options) -> tuple[BoundModel, bool]:
        """The model of the signals, and whether the elevation is held fixed."""
        view = options.elevation_view_deg
        return self._model(options), view is not None and view[0] == view[1]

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
        if self._array.dimensions > 1:
            cell = self._array.beamwidth / _CELLS_IN_A_BEAM
            return min(2 / options.grid_size if options.grid_size else cell, 2) / 2
        view = options.field_of_view_deg
        cells = options.grid_size
        if cells is None:
            estimator = self._estimator(options) or self._estimator(Options(field_of_view_deg=view))
            cells = estimator.grid_size if estimator else 1
        low, high = (math.sin(math.radians(angle)) for angle in view)
        return (high - low) / cells / 2


def _rms_deg(squares: int, count: int) -> float | None:
    return math.degrees(math.sqrt(squares / (count * FIXED_POINT))) if count else None
