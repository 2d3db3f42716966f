"""The estimator called from Python: its speed, and how time and memory grow."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.accuracy.trials import uniform
from benchmarks.figure import Figure
from benchmarks.speed.timing import baseline_ms, draw, median_ms, plain, speed_up
from estimator import PAPER_MODE, Estimate, Estimator, LinearArray, Options, estimate
from estimator.simulation import Simulation

_PAPER = PAPER_MODE.model_copy(update={"sources": 2, "noise_std": 0.1})
_FIVE = [-0.71, -0.33, 0.05, 0.1815, 0.7942]
_TRIALS = 300
_MANY = {"amplitudes": "gaussian"}


def from_scratch(trial: Simulation, options: Options) -> Estimate:
    """From plain positions and samples, so that nothing prepared is used again."""
    return estimate(LinearArray(trial.array.positions), trial.measurement.values, options)


def figures() -> Iterator[Figure]:
    yield Figure("the baseline: `taylor2` in CVXPY with Clarabel", baseline_ms(), " ms")
    paper = partial(_time, _TRIALS, _PAPER, amplitudes="unit")
    yield speed_up("`taylor2` in paper mode, a new geometry each call", paper, 200)
    yield Figure("its objective against the baseline's, worst of 10", _worst_gap(), most=1e-5)
    default = partial(_time, _TRIALS, Options())
    yield speed_up("the default pipeline, a new geometry each call", default, 300)
    yield speed_up("the same on an array that is prepared", _time_prepared, 300)
    five = partial(_time, _TRIALS // 5, Options(), u=_FIVE, **uniform(86))
    yield speed_up("the default on 86 sensors with five sources", five, 10)


def growth() -> Iterator[Figure]:
    """Each case sets a small estimate against one of ten times the size."""
    fine, coarse = Options(grid_size=2000), Options(grid_size=200)
    cases = {
        "160 sensors against 16, L = 2,000": ((fine, uniform(16)), (fine, uniform(160))),
        "L = 2,000 against 200": ((coarse, {}), (fine, {})),
        "1,000 snapshots against 100": (
            (coarse, _MANY | {"snapshots": 100}),
            (coarse, _MANY | {"snapshots": 1000}),
        ),
    }
    for name, sizes in cases.items():
        for measure, what, unit in ((_time, "time", "ms"), (_peak_kilobytes, "memory", "kB")):
            small, large = (measure(100, options, **scene) for options, scene in sizes)
            detail = f"{small:,.4g} to {large:,.4g} {unit}"
            yield Figure(f"{what}, {name}", large / small, "×", most=10, detail=detail)


def _time(count: int, options: Options, **scene: Any) -> float:
    return median_ms(lambda trial: from_scratch(trial, options), draw(count, **scene))


def _time_prepared() -> float:
    trials = draw(_TRIALS, array={"positions": draw(1)[0].array.positions.tolist()})
    prepared = Estimator(trials[0].array)
    return median_ms(lambda trial: prepared.estimate(trial.measurement.values), trials)


def _peak_kilobytes(count: int, options: Options, **scene: Any) -> float:
    """numba allocates through Python's allocator, so the kernels' arrays are traced too."""
    trials = draw(count // 10, **scene)
    tracemalloc.start()
    for trial in trials:
        from_scratch(trial, options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1000


def _worst_gap() -> float:
    options = _PAPER.model_copy(update={"eta": 1e-5})
    return max(
        abs(from_scratch(trial, options).diagnostics.objective / plain("taylor2", trial)[0] - 1)
        for trial in draw(10, amplitudes="unit")
    )
