"""What an array and options fix before any data arrive, and what the data add."""

from dataclasses import dataclass
from functools import cached_property

from estimator.array.coarray import Coarray
from estimator.array.geometry import Array
from estimator.array.grid import Grid
from estimator.array.view import View
from estimator.data.observation import Observation
from estimator.detection.ladder import Ladder
from estimator.detection.noise import LEAST_VARIANCE, Residual, analyse_residual
from estimator.detection.order import OrderTest
from estimator.likelihood.fit import Fit, Likelihood
from estimator.options import Options

_MOST_COUNTED = 32


class Setup:
    def __init__(self, array: Array, options: Options, view: View, grid_size: int) -> None:
        self.array, self.options, self.view = array, options, view
        self.grid = Grid.across(view.low, view.high, grid_size)
        self._ideal = options.calibration_error == 0
        self.likelihood = Likelihood(array, view, self._ideal)
        self.places = len({round(position * 1e6) for position in array.positions.tolist()})
        """The number of distinct positions."""

    @cached_property
    def real_likelihood(self) -> Likelihood:
        return Likelihood(self.array, self.view, self._ideal, real=True)

    @cached_property
    def coarray(self) -> Coarray:
        return Coarray(self.array.phase_rates)

    def most_fitted(self, snapshots: int) -> int:
        """The most sources of any correlation that leave more equations than unknowns."""
        return (2 * self.places * snapshots - 1) // (2 * snapshots + 1)

    def most_on_coarray(self, snapshots: int) -> int:
        """The most uncorrelated sources. That model needs a covariance of full rank."""
        return self.coarray.capacity if snapshots >= self.array.size else 0

    def most_counted(self, snapshots: int) -> int:
        """The most sources that always have one explanation only (Wax and Ziskind, 1989)."""
        unique = (self.places + min(snapshots, self.places) - 1) // 2
        return min(unique, self.most_fitted(snapshots), _MOST_COUNTED)


@dataclass(slots=True)
class Scene:
    """An observation, with the sources and noise that a greedy search finds in it."""

    setup: Setup
    observation: Observation
    ladder: Ladder
    given_count: int | None

    @classmethod
    def survey(cls, setup: Setup, observation: Observation) -> "Scene":
        options, variance = setup.options, None
        if options.noise_std is not None:
            variance = max(min(options.noise_std / observation.scale, 1e12) ** 2, LEAST_VARIANCE)
        test = OrderTest.prepare(
            observation,
            setup.likelihood,
            options.false_alarm_rate,
            options.calibration_error,
            variance,
        )
        most = setup.most_counted(observation.snapshots)
        ladder = Ladder(setup.likelihood, setup.view, test, most)
        ladder.explore()
        return cls(setup, observation, ladder, options.sources)

    @property
    def count(self) -> int:
        """The number of sources, as given or as the data support."""
        return self.ladder.order if self.given_count is None else self.given_count

    def residual(self, fit: Fit, real: bool = False) -> Residual:
        test = self.ladder.test
        return analyse_residual(fit, self.observation, test.signals, test.given_variance, real)

    def noise_variance(self) -> float:
        ladder = self.ladder
        if ladder.test.given_variance is not None:
            return ladder.test.given_variance
        order = min(
            max(self.count, ladder.order), self.setup.most_fitted(self.observation.snapshots)
        )
        return self.residual(ladder.reach(order)).noise_variance
