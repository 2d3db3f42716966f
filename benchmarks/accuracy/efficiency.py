"""How far the RMSE lies above the Cramér–Rao bound, with only the count given."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.accuracy.trials import (
    PAPER_ARRAY,
    PAPER_U,
    Directions,
    Trial,
    beamwidth,
    chain,
    lattice,
    run,
    spread,
    uniform,
)
from benchmarks.figure import Figure
from estimator import Options
from estimator.bounds import deterministic_bound

_SPARSE_NINE = [0, 1, 2, 6, 10, 14, 17, 20, 23]
_MANY = PAPER_ARRAY | {"snapshots": 100, "amplitudes": "gaussian"}

SCENES: dict[str, tuple[int, Directions, dict[str, Any]]] = {
    **{
        f"the paper's setting, {snr} dB": (2, PAPER_U, PAPER_ARRAY | {"snr_db": snr})
        for snr in (10, 20, 30, 40, 50)
    },
    "half a beamwidth apart, 16 sensors, 30 dB": (
        2,
        chain(2, beamwidth(16) / 2),
        uniform(16) | {"snr_db": 30},
    ),
    "sparse nine-element array, 0.45 apart, 25 dB": (
        2,
        chain(2, 0.45),
        lattice(_SPARSE_NINE) | {"snr_db": 25},
    ),
    "five sources on 86 sensors, 20 dB": (5, spread(5, beamwidth(86)), uniform(86)),
    "100 snapshots, uncorrelated, 0 dB": (2, PAPER_U, _MANY | {"snr_db": 0}),
    "100 snapshots, uncorrelated, 40 dB": (2, PAPER_U, _MANY | {"snr_db": 40}),
    "100 snapshots, coherent, 0 dB": (2, PAPER_U, _MANY | {"snr_db": 0, "correlation": 1}),
    "100 snapshots, coherent, 40 dB": (2, PAPER_U, _MANY | {"snr_db": 40, "correlation": 1}),
}


def excess_db(name: str, trials: int) -> float:
    count, u, scene = SCENES[name]
    done = list(run(trials, u, Options(sources=count), **scene))
    squared_error = sum(float(trial.errors @ trial.errors) for trial in done)
    return 5 * math.log10(squared_error / sum(map(_bound, done)))


def figures(trials: int) -> Iterator[Figure]:
    for name in SCENES:
        yield Figure(name, excess_db(name, trials), " dB", most=0.5)


def _bound(trial: Trial) -> float:
    truth = trial.truth
    return float(
        np.trace(deterministic_bound(truth.array, truth.u, truth.signals, truth.noise_std))
    )
