"""The calibrated array with its measured errors, and its scores on the references left out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimator.array.geometry import Array
from estimator.calibration import accuracy
from estimator.calibration.cost import MOST_SCORED
from estimator.calibration.directions import coverage_of
from estimator.calibration.outliers import muted
from estimator.calibration.reference import Recording
from estimator.calibration.scores import Match, Outcome, Scores, outcome_of
from estimator.calibration.selection import UNCHANGED, Selection, Trial
from estimator.numerics.types import Complexes, Reals
from estimator.options import Options
from estimator.pipeline import Estimator

_USUAL_ERROR: float = Options.model_fields["calibration_error"].default


@dataclass(frozen=True, slots=True)
class Validation:
    estimator: Estimator
    """For the array as it was given."""
    recordings: Sequence[Recording]
    selection: Selection
    trial: Trial
    levels: Reals

    def run(self) -> tuple[Array, Scores | None, Scores | None]:
        """The array to return, and the scores before and after."""
        selection, trial, given = self.selection, self.trial, self.estimator.array
        folds = self._folds()
        before = None if selection.is_blind else Scores.of(self._outcomes(self.estimator, [*folds]))
        if trial.name == UNCHANGED:
            return given, before, before if selection.leaves_out_directions else None
        error, after = self._error(), None
        angle_errors = given.response.angle_errors_deg if given.response else (0.0, 0.0)
        if selection.is_blind:
            hidden = accuracy.slope_errors_deg(given, trial)
            angle_errors = (
                math.hypot(hidden[0], angle_errors[0]),
                math.hypot(hidden[1], angle_errors[1]),
            )
        elif selection.leaves_out_directions:
            results = self._left_out(folds, error)
            angle_errors = accuracy.unexplained_deg(results, self._groups)
            after = Scores.of([_widened(result, *angle_errors) for result in results])
        elif given.response is not None and given.response.directions is None:
            angle_errors = 0.0, 0.0  # A known angle has fixed the slope of a blind calibration.
        directions, reach = self._coverage()
        measured = {"angle_errors_deg": angle_errors, "directions": directions, "reach_deg": reach}
        return self._array(trial.parameters, error=error, **measured), before, after

    @property
    def _groups(self) -> int:
        return int(self.selection.groups.max()) + 1

    def _error(self) -> float:
        selection, old = self.selection, self.estimator.array.response
        if selection.leaves_out_directions or selection.is_blind:
            return accuracy.response_error(self.trial, self._groups)
        # Nothing has been learnt of other directions, so the doubt that there was remains.
        noise = np.nan_to_num(selection.seen.noise).min()
        if selection.is_tested:
            noise = float(np.median(self.trial.left_out.shape)) / len(selection.seen)
        doubt = _USUAL_ERROR if old is None else old.error
        return min(math.sqrt(doubt**2 + noise), accuracy.LARGEST_ERROR)

    def _coverage(self) -> tuple[Reals | None, float]:
        old = self.trial.fit.model.array.response
        if old is not None and old.directions is not None:
            return old.directions, old.reach_deg
        if self.selection.is_blind:
            return None, 180.0
        return coverage_of(self.estimator.array, self.selection.seen)

    def _array(self, parameters: Complexes, **measured: object) -> Array:
        response = replace(self.trial.fit.model.response(parameters), **measured)  # type: ignore[arg-type]
        array = self.estimator.array.with_response(response)
        return muted(array, self.selection.weights == 0, self.levels)

    def _folds(self) -> dict[int, int]:
        """The fold of each recording that is scored."""
        places, rows = np.unique(self.selection.seen.owners, return_index=True)
        chosen = np.sort(np.random.default_rng(0).permutation(len(places))[:MOST_SCORED])
        folds = self.selection.folds[rows[chosen]]
        return dict(zip(places[chosen].tolist(), folds.tolist(), strict=True))

    def _left_out(self, folds: dict[int, int], error: float) -> list[Outcome]:
        results = []
        for fold, parameters in enumerate(self.trial.fold_parameters):
            array = self._array(parameters, error=error, angle_errors_deg=(0, 0), directions=None)
            places = [place for place, its in folds.items() if its == fold]
            results += self._outcomes(Estimator(array, self.estimator.options), places)
        return sorted(results, key=lambda result: result.index)

    def _outcomes(self, estimator: Estimator, places: list[int]) -> list[Outcome]:
        outcomes = (outcome_of(estimator, self.recordings[place]) for place in places)
        return [replace(outcome, estimate=None) for outcome in outcomes]


def _widened(result: Outcome, across: float, up: float) -> Outcome:
    def widen(match: Match) -> Match:
        first, second = match.std_deg, match.elevation_std_deg
        return replace(
            match,
            std_deg=None if first is None else math.hypot(first, across),
            elevation_std_deg=None if second is None else math.hypot(second, up),
        )

    return replace(result, matches=[widen(match) for match in result.matches])
