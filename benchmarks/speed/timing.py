"""Fresh data, a stopwatch, and the baseline that every speed is a multiple of."""

import time
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np

from benchmarks.accuracy.trials import PAPER_ARRAY, PAPER_U
from benchmarks.figure import Figure
from benchmarks.speed.baseline import paper_mu, solve_plain
from estimator.simulation import Scenario, Simulation, simulate

PAPER_SCENE = PAPER_ARRAY | {"u": PAPER_U, "snr_db": 20}
_BASELINE_SOLVES = 60
_seeds = np.random.default_rng(1)


def draw(count: int, **changes: Any) -> list[Simulation]:
    """Trials that no earlier call has returned, in the paper's setting but for `changes`."""
    fields = PAPER_SCENE | changes
    if "array" in changes:
        del fields["random_subarray"]
    scenario = Scenario.model_validate(fields)
    return [simulate(scenario, int(seed)) for seed in _seeds.integers(2**62, size=count)]


def milliseconds(work: Callable[[Any], object], inputs: Iterable[Any]) -> np.ndarray:
    times = []
    for one in inputs:
        started = time.perf_counter()
        work(one)
        times.append(1000 * (time.perf_counter() - started))
    return np.array(times)


def median_ms(work: Callable[[Any], object], inputs: Iterable[Any]) -> float:
    return float(np.median(milliseconds(work, inputs)))


def plain(method: str, trial: Simulation) -> tuple[float, np.ndarray]:
    mu = paper_mu(trial.noise_std, trial.array.size)
    return solve_plain(method, trial.array.positions, trial.measurement.values[:, 0], mu)


@cache
def baseline_ms() -> float:
    trials = draw(_BASELINE_SOLVES, amplitudes="unit")
    return median_ms(lambda trial: plain("taylor2", trial), trials)


def speed_up(name: str, taken_ms: float, least: float = -np.inf) -> Figure:
    return Figure(name, baseline_ms() / taken_ms, "×", least, detail=f"{taken_ms:.3g} ms")
