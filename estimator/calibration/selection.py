"""Trying models on directions that their fits have not seen, and choosing among them."""

from dataclasses import dataclass

import numpy as np

from estimator.array.geometry import Array
from estimator.calibration.directions import distinct_directions, folds_of, groups_of
from estimator.calibration.fit import Fit
from estimator.calibration.models import Coupling, Gains, Model, Pattern, Positions, by_antenna
from estimator.calibration.observations import Observations
from estimator.calibration.projection import Misfit, freedoms, misfit_of
from estimator.calibration.start import first_gains
from estimator.calibration.variances import LEAST_VARIANCE
from estimator.numerics.types import Complexes, Reals

UNCHANGED, BY_ANTENNA = "none", "gains by antenna"
FEWEST_DIRECTIONS = {"gains": 1, "positions": 3, "pattern": 4, "coupling": 6}

# A model replaces a simpler one if it lowers the logarithm of the misfit's energy by this much,
# and by more than chance would at this rate.
LEAST_GAIN, _CHANCE = 0.02, 0.05
# Several models are compared with the unchanged array, so that test is stricter.
_CHANCE_OF_HARM = 0.005
# A large gain is tested more leniently: a few directions could not otherwise prove it.
_LARGE_GAIN, _CHANCE_IF_LARGE = 0.35, 0.15
_PRIOR_FREEDOM = 3
# With fewer directions, a fold's fit starts afresh: the whole fit has seen what it leaves out.
_FEWEST_TO_CARRY_ON = 30
_FEWEST_FOR_SURVEY_ERRORS = 6


@dataclass(frozen=True, slots=True, eq=False)
class Trial:
    """A model fitted to all observations, and to each fold's complement."""

    name: str
    fit: Fit
    parameters: Complexes
    fold_parameters: list[Complexes]
    left_out: Misfit
    """Each observation's, under the fit that did not see it, if there is one."""


class Selection:
    """With `blind`, the directions are estimates, and it is recordings that are left out."""

    def __init__(
        self, array: Array, seen: Observations, weights: Reals, *, blind: bool = False
    ) -> None:
        self.array, self.seen, self.weights, self.is_blind = array, seen, weights, blind
        self.groups = np.unique(seen.owners, return_inverse=True)[1]
        self.directions, self.leaves_out_directions = len(seen), False
        self.has_fixed_source = False
        """Coupling could mix a source that is in every reference into the others, unseen."""
        if not blind:
            labels = distinct_directions(array, seen)[seen.present]
            sizes = np.unique(labels, return_counts=True)[1]
            self.directions = len(sizes)
            self.has_fixed_source = len(sizes) > 1 and sizes.max() >= len(seen)
            # In one direction, repeated recordings can still show what is noise.
            if (groups := groups_of(array, seen)).any():
                self.groups, self.leaves_out_directions = groups, True
        self.folds = folds_of(self.groups)
        self._trained = [self.folds != fold for fold in range(self.folds.max() + 1)]
        if not all(determines_gains(seen[rows], weights) for rows in self._trained):
            self._trained, self.leaves_out_directions = [], False
        self._gains: list[Fit] = []
        self._fits: dict[str, Fit] = {}
        self._trials: dict[str, Trial] = {}

    @property
    def is_tested(self) -> bool:
        return bool(self._trained)

    def names(self) -> list[str]:
        """The models that these references can test, the simplest first."""
        tx, rx = self.array.transmitters, self.array.receivers
        is_mimo = tx is not None and rx is not None and min(len(tx), len(rx)) > 1
        tied = [BY_ANTENNA] if is_mimo and self.is_tested and self.weights.all() else []
        richer = ["positions", "coupling", "pattern"] if self.leaves_out_directions else []
        known = [name for name in richer if FEWEST_DIRECTIONS[name] <= self.directions]
        known = [name for name in known if not (name == "coupling" and self.has_fixed_source)]
        return [UNCHANGED, *tied, "gains", *known]

    def fit(self, name: str) -> Fit:
        if name in FEWEST_DIRECTIONS and name != "gains":
            if name not in self._fits:
                self._fits[name] = self._fitted(self._model(name), self.seen, self.fit("gains"))
            return self._fits[name]
        if not self._gains:
            self._gains = [self._fitted(Gains(self.array), self.seen)]
        return self._gains[0]

    def trial(self, name: str) -> Trial:
        if name not in self._trials:
            self._trials[name] = self._tried(name)
        return self._trials[name]

    def _tried(self, name: str) -> Trial:
        fit = self.fit(name)
        if name == UNCHANGED:
            found = [0 * fit.parameters] * (1 + len(self._trained))
        else:
            found = [each.parameters for each in (fit, *self._fold_fits(fit))]
        if name == BY_ANTENNA:
            found = [by_antenna(self.array, parameters) for parameters in found]
        columns = np.empty((3, len(self.seen)))
        tests = [(~rows, each) for rows, each in zip(self._trained, found[1:], strict=True)]
        for rows, parameters in tests or [(np.full(len(self.seen), True), found[0])]:
            misfit = misfit_of(fit.model, parameters, self.seen[rows], self.weights)
            columns[:, rows] = misfit.total, misfit.shape, misfit.shifts
        return Trial(name, fit, found[0], found[1:], Misfit(*columns))

    def beats(self, trial: Trial, simpler: Trial) -> bool:
        """Whether it fits the held-out data better, and their angles no worse."""
        new, old = trial.left_out, simpler.left_out
        if not self.is_tested:
            return self._exceeds_noise(old.total)
        spread = 1 / np.median(freedoms(self.seen, self.weights))
        gains = (_log_ratio(old.total, new.total) + _log_ratio(old.shape, new.shape)) / 2
        # The variance of angle that the simpler model's residual would cause, on average.
        extent = np.sum((self.array.points - self.array.points.mean(axis=0)) ** 2)
        blur = np.median(np.minimum(old.shifts, new.shifts) + old.shape / (8 * np.pi**2 * extent))
        angle_errors = _log_ratio(new.shifts + blur, old.shifts + blur)
        chance = _CHANCE_OF_HARM if simpler.name == UNCHANGED else _CHANCE
        chance = _CHANCE_IF_LARGE if gains.mean() > _LARGE_GAIN else chance
        is_better = self._is_clear(gains, spread, LEAST_GAIN, chance)
        return is_better and not self._is_clear(angle_errors, 1, 0.5, _CHANCE)

    def _exceeds_noise(self, misfits: Reals) -> bool:
        """With nothing to leave out: whether the array's errors outweigh the reference's noise."""
        from scipy.special import gammainccinv

        degrees_of_freedom = freedoms(self.seen, self.weights).sum()
        excess = np.mean(misfits / (np.nan_to_num(self.seen.noise) + LEAST_VARIANCE))
        return bool(
            excess > max(2, gammainccinv(degrees_of_freedom, _CHANCE_OF_HARM) / degrees_of_freedom)
        )

    def _is_clear(self, differences: Reals, spread: float, least: float, chance: float) -> bool:
        """Student's test by groups. `spread` steadies the variance where they are few."""
        from scipy.special import stdtrit

        means = np.bincount(self.groups, differences) / np.bincount(self.groups)
        freedom = len(means) - 1 + _PRIOR_FREEDOM
        variance = (len(means) * means.var() + _PRIOR_FREEDOM * spread) / freedom
        return means.mean() > max(
            least, stdtrit(freedom, 1 - chance) * (variance / len(means)) ** 0.5
        )

    def _model(self, name: str) -> Model:
        bare = self.array.with_response(None)
        if name == "pattern":
            return Pattern(bare, Pattern.degree_for(bare, self.directions))
        return Positions(bare) if name == "positions" else Coupling(bare)

    def _fold_fits(self, fit: Fit) -> list[Fit]:
        is_gains = fit is self._gains[0]
        if is_gains and self._gains[1:]:
            return self._gains[1:]
        if self.directions >= _FEWEST_TO_CARRY_ON:
            fits = [fit.on_rows(rows).run() for rows in self._trained]
        else:
            starts = [None] * len(self._trained) if is_gains else self._fold_fits(self._gains[0])
            fits = [
                self._fitted(fit.model, self.seen[rows], start)
                for rows, start in zip(self._trained, starts, strict=True)
            ]
        self._gains += fits if is_gains else []
        return fits

    def _fitted(self, model: Model, seen: Observations, gains: Fit | None = None) -> Fit:
        if gains is None or gains.model.array.response is not None:
            start = first_gains(model.array, seen, self.weights)
        else:
            start = gains.parameters[:, 0]
        survey_error = None if self.directions >= _FEWEST_FOR_SURVEY_ERRORS else 0.0
        survey_error = self.array.beamwidth / 4 if self.is_blind else survey_error
        return Fit(model, seen, self.weights, survey_error).from_gains(start).run()


def determines_gains(seen: Observations, weights: Reals) -> bool:
    """Whether there are as many equations as unknowns, once the amplitudes are fitted."""
    channels = np.count_nonzero(weights)
    return bool((channels - seen.counts).clip(0).sum() >= channels - 1)


def _log_ratio(above: Reals, below: Reals) -> Reals:
    return np.log((above + LEAST_VARIANCE) / (below + LEAST_VARIANCE))
