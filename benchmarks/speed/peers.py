"""Accuracy and time beside doa-py and CVXPY, all on the same data and told the count."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from doa_py import algorithm
from doa_py.arrays import C, UniformLinearArray

from benchmarks.accuracy.trials import PAPER_U, uniform
from benchmarks.speed.baseline import Parametrised, paper_mu
from benchmarks.speed.library import from_scratch
from benchmarks.speed.timing import draw, milliseconds, plain
from estimator import PAPER_MODE, Options
from estimator.bounds import deterministic_bound
from estimator.simulation import Simulation
from estimator.studies.matching import Matcher

Peer = Callable[[Simulation], Any]
"""Returns each source's u."""

_SENSORS, _SOURCES, _TRIALS = 16, 2, 50
_GRID = -1 + 0.01 * np.arange(200)
_ANGLES = np.degrees(np.arcsin(_GRID))
# With a carrier of C hertz, doa-py's metres are wavelengths.
_THEIR_ARRAY = UniformLinearArray(_SENSORS, 0.5)


def print_comparison() -> None:
    ours, paper = _ours(Options()), _ours(PAPER_MODE)
    reused = Parametrised(0.5 * np.arange(_SENSORS), paper_mu(0.1, _SENSORS))
    scenes: dict[str, tuple[dict[str, Any], dict[str, Peer]]] = {
        "one snapshot, positive amplitudes": (
            {"amplitudes": "unit"},
            {
                "default": ours,
                "paper mode": paper,
                "CVXPY, built each time": lambda trial: _read(plain("taylor2", trial)[1]),
                "CVXPY, parametrised": lambda t: _read(reused.solve(t.measurement.values[:, 0])[1]),
                "doa-py OMP": _omp,
            },
        ),
        "one snapshot, any phase": ({}, {"default": ours, "doa-py OMP": _omp}),
        "100 snapshots": (
            {"amplitudes": "gaussian", "snapshots": 100},
            {
                "default": ours,
                "doa-py OMP": _omp,
                "doa-py MUSIC": _by_spectrum(algorithm.music),
                "doa-py l1-SVD": _by_spectrum(algorithm.l1_svd),
            },
        ),
    }
    print("\n## Beside other software\n\n| data | estimator | RMSE (dB) | median ms |")
    print("|---|---|---|---|")
    for name, (scene, peers) in scenes.items():
        trials = draw(_TRIALS, **scene, **uniform(_SENSORS))
        print(f"| {name} | Cramér–Rao bound, phase unknown | {_bound_db(trials):.1f} | |")
        for label, peer in peers.items():
            rmse_db, median_ms = _score(peer, trials)
            print(f"| | {label} | {rmse_db:.1f} | {median_ms:.3g} |", flush=True)


def _score(peer: Peer, trials: list[Simulation]) -> tuple[float, float]:
    found: list[Any] = []
    with warnings.catch_warnings(action="ignore"):
        times = milliseconds(lambda trial: found.append(peer(trial)), trials)
    matcher = Matcher(np.array(PAPER_U), wrap=True)
    errors = [matcher.errors(sorted(u)) for u in found]
    return 5 * np.log10(np.mean(np.square(errors))), float(np.median(times))


def _bound_db(trials: list[Simulation]) -> float:
    bounds = [deterministic_bound(t.array, t.u, t.signals, t.noise_std) for t in trials]
    return 5 * np.log10(np.mean([np.diag(bound) for bound in bounds]))


def _ours(options: Options) -> Peer:
    told = options.model_copy(update={"sources": _SOURCES})
    return lambda trial: [source.u for source in from_scratch(trial, told).sources]


def _theirs(method: Callable[..., np.ndarray], trial: Simulation) -> np.ndarray:
    """Conjugating the data gives doa-py's phase sign."""
    return method(trial.measurement.values.conj(), _SOURCES, _THEIR_ARRAY, C, _ANGLES)


def _omp(trial: Simulation) -> np.ndarray:
    return np.sin(np.radians(_theirs(algorithm.omp, trial)))


def _by_spectrum(method: Callable[..., np.ndarray]) -> Peer:
    return lambda trial: _GRID[_peak_cells(_theirs(method, trial))]


def _read(blocks: np.ndarray) -> np.ndarray:
    cells = _peak_cells(blocks[:, 0])
    return _GRID[cells] + blocks[cells, 1] / blocks[cells, 0]


def _peak_cells(heights: np.ndarray) -> np.ndarray:
    cells = np.flatnonzero((heights > np.roll(heights, 1)) & (heights >= np.roll(heights, -1)))
    return cells[np.argsort(-heights[cells])[:_SOURCES]]
