"""The first look at the data, the same for every method: in which view, and with which sensors."""

import math
from functools import cached_property

import numpy as np

from estimator.array.geometry import Array
from estimator.array.view import View, alias_period
from estimator.data.measurement import Measurement
from estimator.data.observation import Observation, observe
from estimator.numerics.types import Integers
from estimator.options import Options
from estimator.scene import Scene, Setup

_PAPER_GRID_SIZE = 200
_CELLS_PER_BEAM = 8


class Surveyor:
    """Prepares nothing until it is used, so that limits can be checked first."""

    def __init__(self, array: Array, options: Options, grid_size: int | None) -> None:
        self._array, self._options = array, options
        self._low, self._high = (math.sin(math.radians(end)) for end in options.field_of_view_deg)
        self.grid_size = grid_size or _default_grid_size(array, self._high - self._low)

    @cached_property
    def setup(self) -> Setup:
        """For the view that was asked for."""
        positions = self._array.positions
        origin = 0.0 if self._options.signal_model == "positive" else positions[0]
        view = View(self._low, self._high, alias_period(positions, origin))
        return Setup(self._array, self._options, view, self.grid_size)

    @cached_property
    def _setup_for_all_directions(self) -> Setup:
        size = max(self.grid_size, _default_grid_size(self._array, 2.0))
        return Setup(self._array, self._options, self.setup.view.widened(), size)

    def survey(self, observation: Observation) -> Scene:
        """Survey the view; or all directions, if a source outside would leak into it as ghosts."""
        scene = Scene.survey(self.setup, observation)
        view = scene.setup.view
        if not view.hides_directions:
            return scene
        wide = Scene.survey(self._setup_for_all_directions, observation)
        order, fit = wide.ladder.order, wide.ladder.reach(wide.ladder.order)
        outside = sum(not view.low <= wide.setup.view.fold(u) <= view.high for u in fit.u)
        if not outside or not wide.ladder.test.significant(
            order, scene.ladder.reach(order).misfit, fit.misfit
        ):
            return scene
        if scene.given_count is not None:
            # The count may or may not include those outside; never invent a source to meet it.
            wide.given_count = max(scene.given_count, min(scene.given_count + outside, order))
        return wide

    def survey_without(self, observation: Observation, channels: Integers) -> Scene | None:
        """Survey with the other sensors alone, unless too little of the array is left."""
        positions = np.delete(self._array.positions, channels)
        samples = np.delete(observation.components, channels, axis=1).T
        if np.ptp(positions) < self._array.aperture / 10 or np.abs(samples).max() < 1e-100:
            return None
        array = Array(positions, phase_sign=self._array.phase_sign)
        if observation.snapshots == 1:
            measurement = Measurement("snapshot", samples, 1)
        else:
            covariance = samples @ samples.conj().T / observation.snapshots
            measurement = Measurement("covariance", covariance, observation.snapshots)
        rest = observe(array, measurement)
        rest.scale *= observation.scale
        return Surveyor(array, self._options, self.grid_size).survey(rest) if rest.scale else None


def _default_grid_size(array: Array, span: float) -> int:
    return max(_PAPER_GRID_SIZE, 2 * math.ceil(span * array.aperture * _CELLS_PER_BEAM / 2))
