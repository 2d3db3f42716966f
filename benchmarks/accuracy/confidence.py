"""Whether a confidence means what it says: in each band, the mean less the share that is true."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.accuracy import crowds
from benchmarks.accuracy.crowds import Scene
from benchmarks.accuracy.trials import noise
from benchmarks.figure import Figure
from estimator import estimate

_EDGES = (0.0, 0.5, 0.9, 1.01)
_SCATTERERS = 60


def clean(rng: Generator, snapshots: int = 1, fewest: int = 0) -> Scene:
    """Up to three sources on 8 to 16 sensors, from under the noise to 30 dB over it."""
    lowest = -10 - 5 * np.log10(snapshots)
    return crowds.crowd(
        rng, range(rng.choice([8, 12, 16])), rng.integers(fewest, 4), 1, (lowest, 30), snapshots
    )


def crowded(rng: Generator) -> Scene:
    draws = [draw for draw, _ in crowds.CROWDS.values()]
    return draws[rng.integers(len(draws))](rng)


def cluttered(rng: Generator) -> Scene:
    """One to three sources at 25 to 30 dB, in clutter whose sum is 0 to 20 dB below a source."""
    array, data, u = crowds.crowd(
        rng, range(rng.choice([8, 12, 16])), rng.integers(1, 4), 1, (25, 30)
    )
    size = 10 ** ((27.5 - rng.uniform(0, 20)) / 20) / np.sqrt(_SCATTERERS)
    clutter = array.steering(rng.uniform(-1, 1, _SCATTERERS)) @ noise(rng, _SCATTERERS, 1)
    return Scene(array, data + size * clutter, u)


class Case(NamedTuple):
    draw: Callable[[Generator], Scene]
    options: dict[str, Any]
    is_count_given: bool = False


CASES = {
    "clean": Case(clean, {}),
    "clean, with noise_std": Case(clean, {"noise_std": 1}),
    "clean, with the count": Case(lambda rng: clean(rng, fewest=1), {}, is_count_given=True),
    "clean, 40 snapshots, by capon": Case(lambda rng: clean(rng, 40), {"method": "capon"}),
    "crowds": Case(crowded, {}),
    "clutter": Case(cluttered, {}),
    "clutter, with noise_std": Case(cluttered, {"noise_std": 1}),
}


class Band(NamedTuple):
    confidence: float
    true: float
    count: int


def bands(case: Case, trials: int) -> list[Band]:
    """All sources and candidates, by confidence. True is within a quarter of a beamwidth."""
    rng, rows = np.random.default_rng(1), []
    for _ in range(trials):
        array, data, u = case.draw(rng)
        result = estimate(
            array, data, **case.options, sources=u.size if case.is_count_given else None
        )
        for one in (*result.sources, *result.candidates):
            rows.append((one.confidence, (np.abs(u - one.u) < array.beamwidth / 4).any()))
    table = np.array(rows)
    inside = (table[(table[:, 0] >= low) & (table[:, 0] < high)] for low, high in pairwise(_EDGES))
    return [Band(*(some.sum(axis=0) / max(len(some), 1)), len(some)) for some in inside]


def figures(trials: int) -> Iterator[Figure]:
    for name, case in CASES.items():
        for band, (low, high) in zip(bands(case, 2 * trials), pairwise(_EDGES), strict=True):
            detail = f"{band.confidence:.2f} against {band.true:.2f}, of {band.count}"
            gap = band.confidence - band.true
            yield Figure(f"{name}: from {low:g} to {min(high, 1):g}", gap, "", -0.1, 0.1, detail)
