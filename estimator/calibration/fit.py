"""Fitting one model: robust least squares, with priors whose variances are learnt alongside.

The variances follow MacKay's update: a class's sum of squares, over the number of its parameters
that the data determine. What the references cannot show therefore shrinks to nothing.
"""

import copy
from typing import Self

import numpy as np

from estimator.calibration.cost import check_time
from estimator.calibration.models import HELD, Model
from estimator.calibration.observations import Observations
from estimator.calibration.projection import Nuisance, Projection, freedoms, project
from estimator.calibration.step import Step
from estimator.calibration.variances import (
    LEAST_VARIANCE,
    expected_variances,
    survey_variances,
    trust,
)
from estimator.numerics.types import Complexes, Reals

MOST_STEPS = 30
_SETTLED = 2e-3
"""A step that moves the fit by less than this share of the residual's energy is the last."""
_FIRST_VARIANCE, _LEAST_PRIOR = 1e-2, 1e-12
_FIRST_SURVEY_ERROR, _LARGEST_SURVEY_ERROR = np.radians(0.1), np.radians(3.0)
_HALVINGS = 6
# A channel keeps its whole weight up to this many times the median channel's misfit.
_CHANNEL_ALLOWANCE = 4.0


class Fit:
    """`survey_error` is how far the stated angles may be off, in radians; None to learn it.

    For each observation, `shifts` are its fitted errors of angle and `strains` their prior cost,
    `misfits` its residual variance, `expected` the variance foreseen, and `trust` its weight.
    """

    def __init__(
        self, model: Model, seen: Observations, weights: Reals, survey_error: float | None
    ) -> None:
        self.model, self.seen, self.given_weights, self.weights = model, seen, weights, weights
        self._learns_survey, self._live = survey_error is None, weights > 0
        self.shifts: Reals = np.zeros(seen.tangents.shape[:3])
        first = _FIRST_SURVEY_ERROR if survey_error is None else max(survey_error, 1e-9)
        self.survey_variances = np.full(seen.tangents.shape[2], first**2)
        self.parameters = np.zeros(model.classes.shape[:2], dtype=complex)
        self.priors = np.minimum(model.largest_variances, _FIRST_VARIANCE)
        self.converged = False
        self.leverage = 0.0
        """The share of the residuals' degrees of freedom that the parameters have taken."""
        self._spent: Reals = np.zeros(len(seen))

    def from_gains(self, logarithms: Complexes) -> Self:
        self.parameters[:, 0] = logarithms
        self.parameters = self.model.centred(self.parameters, self._live)
        gains = self.parameters[self._live, 0]
        self.priors[:2] = np.mean(gains.real**2) + 1e-4, np.mean(gains.imag**2) + 1e-4
        return self

    def on_rows(self, rows: np.ndarray) -> Self:
        """The same fit, to be carried on with some of its observations."""
        part = copy.copy(self)
        part.seen, part.shifts, part._spent = self.seen[rows], self.shifts[rows], self._spent[rows]
        return part

    def run(self, most_steps: int = MOST_STEPS) -> Self:
        self.converged = False
        for _ in range(most_steps):
            check_time()
            self._weigh()
            if self._improve() < _SETTLED:
                self.converged = True
                break
        self._weigh()
        return self

    def _project(self, parameters: Complexes, shifts: Reals) -> Projection:
        return project(self.model, parameters, self.seen, shifts, self.weights)

    def _weigh(self) -> None:
        self.at = self._project(self.parameters, self.shifts)
        self.freedoms = freedoms(self.seen, self.weights, self._spent)
        self.misfits = self.at.energies / self.freedoms / (1 - self.leverage)
        self.expected = expected_variances(self.seen, self.misfits)
        self.strains = (self.shifts**2 / (2 * self.survey_variances)).sum(axis=(1, 2))
        self.trust = trust(self.misfits / self.expected + self.strains / self.freedoms)
        live, precisions = self._live, self.trust / self.expected
        levels = (precisions @ np.abs(self.at.residuals) ** 2)[live] / precisions.sum()
        levels = levels * self.given_weights[live] / self.weights[live] + LEAST_VARIANCE
        self.channel_misfits = np.zeros(len(live))
        self.channel_misfits[live] = levels
        excess = np.maximum(self.channel_misfits / (_CHANNEL_ALLOWANCE * np.median(levels)), 1)
        if not np.array_equal(weights := self.given_weights / excess, self.weights):
            self.weights = weights
            self.at = self._project(self.parameters, self.shifts)

    def _improve(self) -> float:
        """Take a step, and return how far it moved the fit."""
        model, at, precisions = self.model, self.at, self.trust / self.expected
        classes = model.classes.reshape(len(self.weights), -1)
        priors = np.where(classes == HELD, 0.0, self.priors[classes])
        stiffness = np.outer(self.expected, 1 / (2 * self.survey_variances))
        nuisance = Nuisance(
            model, self.parameters, self.seen, self.shifts, self.weights, at, stiffness
        )
        jacobian = model.jacobian(self.parameters, at.ideal * at.amplitudes, at.directions)
        jacobian *= np.sqrt(self.weights)[:, np.newaxis, np.newaxis]
        step = Step(jacobian, precisions, priors)
        change = step.solve(self.parameters, at.residuals, nuisance)
        move = nuisance.shift_step(at.residuals - step.effect(change))

        def cost(parameters: Complexes, shifts: Reals, there: Projection) -> float:
            strains = (shifts**2 / (2 * self.survey_variances)).sum(axis=(1, 2))
            size = np.sum(parameters.view(float) ** 2 / (2 * priors + _LEAST_PRIOR))
            return float(precisions @ there.energies + self.trust @ strains + size)

        lowest, moved = cost(self.parameters, self.shifts, at), 0.0
        longest = 1 / max(np.abs(change).max(), np.abs(move).max() * 4 * model.array.aperture, 1)
        for length in longest / 2.0 ** np.arange(_HALVINGS):
            parameters = model.centred(self.parameters + length * change, self._live)
            shifts = self.shifts + length * move
            if cost(parameters, shifts, there := self._project(parameters, shifts)) <= lowest:
                self.parameters, self.shifts = parameters, shifts
                moved = precisions @ (np.abs(there.residuals - at.residuals) ** 2).sum(axis=1)
                moved += np.sum((length * move) ** 2 / self.survey_variances)
                break
        self._learn_variances(classes, step.determined(), nuisance.determined())
        return float(moved / self.freedoms.sum())

    def _learn_variances(self, classes: np.ndarray, known: Reals, known_shifts: Reals) -> None:
        free, count = classes != HELD, len(self.priors)
        known = known * (1 - 1 / self._live.sum())  # What all channels share is not seen.
        squares = np.bincount(classes[free], self.parameters.view(float)[free] ** 2, count)
        variances = squares / (np.bincount(classes[free], known[free], count) + 1e-12)
        # A variance that falls too far in one step would take many to recover.
        least = np.maximum(self.priors / 100, _LEAST_PRIOR)
        self.priors = variances.clip(least, self.model.largest_variances)
        self.leverage = min(known.sum() / 2 / self.freedoms.sum(), 0.95)
        self._spent = known_shifts.sum(axis=(1, 2))
        if self._learns_survey:
            largest = min(_LARGEST_SURVEY_ERROR, self.model.array.beamwidth / 4) ** 2
            found = survey_variances(self.seen, self.shifts, known_shifts, self.survey_variances)
            self.survey_variances = found.clip(self.survey_variances / 100 + 1e-16, largest)
