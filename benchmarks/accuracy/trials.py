"""Simulated trials, each with the estimate that it gave."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from estimator import Estimate, Options, estimate
from estimator.simulation import Scenario, Simulation, simulate

Directions = Sequence[float] | Callable[[np.random.Generator], Sequence[float]]
PAPER_ARRAY = {"random_subarray": {"elements": 20, "keep": 16}}
PAPER_U = [0.1815, 0.7942]
_WIDEST_U = 0.9


@dataclass(frozen=True)
class Trial:
    truth: Simulation
    estimate: Estimate

    @property
    def count_is_right(self) -> bool:
        return len(self.estimate.sources) == self.truth.u.size

    @property
    def errors(self) -> np.ndarray:
        """In u, by rising angle. The count must be right."""
        return np.array([source.u for source in self.estimate.sources]) - np.sort(self.truth.u)

    @property
    def covered(self) -> list[bool]:
        """For each true source, whether the nearest reported one holds it in its 95% interval."""
        held = []
        for angle in self.truth.angles_deg.tolist():
            misses = [(abs(s.angle_deg - angle), s.std_deg) for s in self.estimate.sources]
            miss, std = min(misses, default=(1.0, 0.0))
            held.append(miss <= 1.96 * std)
        return held


def run(
    count: int, u: Directions, options: Options, seed: int = 1, **scene: Any
) -> Iterator[Trial]:
    """`scene` holds the other fields of a `Scenario`."""
    generator = np.random.default_rng(seed)
    for _ in range(count):
        directions = u(generator) if callable(u) else u
        scenario = Scenario.model_validate(scene | {"u": list(directions)})
        truth = simulate(scenario, int(generator.integers(2**62)))
        yield Trial(truth, estimate(truth.array, truth.measurement, options))


def uniform(sensors: int) -> dict[str, Any]:
    return {"array": {"elements": sensors, "spacing": 0.5}}


def lattice(slots: Sequence[int]) -> dict[str, Any]:
    return {"array": {"positions": [slot / 2 for slot in slots]}}


def beamwidth(sensors: int) -> float:
    return 2 / (sensors - 1)


def spread(count: int, least_gap: float) -> Directions:
    """Random directions, `least_gap` or more apart, in random order."""

    def draw(generator: np.random.Generator) -> list[float]:
        end = min(_WIDEST_U, 1 - least_gap / 2)  # On a half-wavelength array -1 and 1 meet.
        free = np.sort(generator.uniform(-end, end - least_gap * (count - 1), count))
        return generator.permutation(free + least_gap * np.arange(count)).tolist()

    return draw


def chain(count: int, gap: float) -> Directions:
    """Directions exactly `gap` apart, at a random place."""

    def draw(generator: np.random.Generator) -> list[float]:
        first = generator.uniform(-0.7, 0.7 - gap * (count - 1))
        return (first + gap * np.arange(count)).tolist()

    return draw


def percent(outcomes: Sequence[bool]) -> float:
    return 100 * sum(outcomes) / len(outcomes)


def noise(generator: np.random.Generator, *shape: int) -> np.ndarray:
    """Circular, of unit power."""
    return generator.normal(scale=0.5**0.5, size=(*shape, 2)) @ [1, 1j]
