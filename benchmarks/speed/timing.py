"""Fresh data, a stopwatch, and the baseline that every speed is a multiple of."""

import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.accuracy.trials import PAPER_ARRAY, PAPER_U
from benchmarks.figure import Figure
from benchmarks.speed.baseline import paper_mu, solve_plain
from estimator.simulation import Scenario, Simulation, simulate

PAPER_SCENE = PAPER_ARRAY | {"u": PAPER_U, "snr_db": 20}
ROUNDS = 7
_BASELINE_SOLVES = 5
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


def baseline_ms() -> float:
    return median_ms(
        lambda trial: plain("taylor2", trial), draw(_BASELINE_SOLVES, amplitudes="unit")
    )


class Timed(NamedTuple):
    ms: float
    speed_up: float


def beside_baseline(measure_ms: Callable[[], float]) -> Timed:
    """The medians of several rounds, each between two timings of the baseline. A shared machine's
    speed can halve within seconds, and a ratio means little unless both sides meet the same."""
    baselines, times = [baseline_ms()], []
    for _ in range(ROUNDS):
        times.append(measure_ms())
        baselines.append(baseline_ms())
    ratios = np.add(baselines[:-1], baselines[1:]) / 2 / times
    return Timed(float(np.median(times)), float(np.median(ratios)))


def speed_up(name: str, measure_ms: Callable[[], float], least: float = -np.inf) -> Figure:
    timed = beside_baseline(measure_ms)
    return Figure(name, timed.speed_up, "×", least, detail=f"{timed.ms:.3g} ms")
