"""Weak and close sources on an ideal array, a badly calibrated array, and a crowded one."""

from collections.abc import Iterator

import numpy as np

from benchmarks.accuracy.counting import count_rate, coverage
from benchmarks.accuracy.trials import (
    Trial,
    beamwidth,
    chain,
    lattice,
    percent,
    run,
    spread,
    uniform,
)
from benchmarks.figure import Figure
from estimator import Options

_IDEAL = Options(calibration_error=0)
_BEAM = beamwidth(16)
_NESTED = [0, 1, 2, 3, 7, 11]
# 5% in gain and 0.05 rad in phase, each RMS.
_GAIN_ERROR = 0.05 * 2**0.5


def found(trials: Iterator[Trial], reach: float) -> float:
    return percent([t.count_is_right and np.abs(t.errors).max() < reach for t in trials])


def weak_source(trials: int, below_db: float = 30, options: Options = _IDEAL) -> float:
    scene = uniform(16) | {"snr_db": 40, "powers_db": [0, -below_db]}
    return found(run(trials, spread(2, 1.2 * _BEAM), options, **scene), _BEAM / 4)


def close_pair(trials: int, beamwidths: float = 0.3, options: Options = _IDEAL) -> float:
    gap = beamwidths * _BEAM
    return found(run(trials, chain(2, gap), options, snr_db=40, **uniform(16)), gap / 2)


def miscalibrated(sensors: int, snapshots: int, trials: int) -> list[Trial]:
    scene = uniform(sensors) | {"snr_db": 40, "snapshots": snapshots, "gain_error": _GAIN_ERROR}
    return list(run(trials, spread(1, 0), Options(), **scene))


def crowd(trials: int, sources: int | None = 8) -> float:
    scene = lattice(_NESTED) | {"snr_db": 10, "snapshots": 2000, "amplitudes": "gaussian"}
    return found(run(trials, spread(8, 0.17), Options(sources=sources), **scene), 0.02)


def figures(trials: int) -> Iterator[Figure]:
    yield Figure("ideal array: a source 30 dB below another", weak_source(trials), "%", least=95)
    yield Figure("ideal array: a pair 0.3 of a beamwidth apart", close_pair(trials), "%", least=95)
    for sensors in (8, 16):
        for snapshots in (1, 128):
            done = miscalibrated(sensors, snapshots, trials)
            setting = f"5% gain and phase error, {sensors} sensors, {snapshots} snapshot(s)"
            yield Figure(f"{setting}: exactly one source", count_rate(done), "%", least=90)
            yield Figure(f"{setting}: truth in the interval", coverage(done), "%", least=85)
    few = max(trials // 10, 1)
    yield Figure("eight sources on six nested sensors, count given", crowd(few), "%", least=95)
    yield Figure("eight sources on six nested sensors, count estimated", crowd(few, None), "%")


def cost_of_the_default(trials: int) -> Iterator[Figure]:
    """What the default `calibration_error` hides, on an array that happens to be ideal."""
    for below in (15, 20, 25):
        yield Figure(
            f"a source {below} dB below another", weak_source(trials, below, Options()), "%"
        )
    for gap in (0.3, 0.4, 0.5, 0.6):
        yield Figure(f"a pair {gap} of a beamwidth apart", close_pair(trials, gap, Options()), "%")
