"""Many sources on few sensors, and pairs that may be merged. Nothing is given, and σ is 1."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.accuracy.trials import noise, percent
from benchmarks.figure import Figure
from estimator import Array, Estimate, estimate

_WIDEST_U = 0.87


class Scene(NamedTuple):
    array: Array
    data: np.ndarray
    u: np.ndarray


def crowd(
    rng: Generator,
    slots: Sequence[int],
    count: int,
    gap: float,
    snr_db: tuple[float, float],
    snapshots: int = 1,
) -> Scene:
    """Sensors at `slots` half wavelengths; sources `gap` beamwidths or more apart."""
    array = Array(np.array(slots) / 2)
    least = gap * array.beamwidth
    room = 2 * _WIDEST_U - least * max(count - 1, 0)
    u = np.sort(room * rng.random(count)) + least * np.arange(count) - _WIDEST_U
    waves = noise(rng, count, snapshots)
    waves = waves / np.abs(waves) if snapshots == 1 else waves
    signal = array.steering(u) * 10 ** (rng.uniform(*snr_db, count) / 20) @ waves
    return Scene(array, signal + noise(rng, array.size, snapshots), u)


def pair(rng: Generator, gap: float, snr_db: float) -> Scene:
    array = Array.uniform(16)
    u = rng.uniform(-0.4, 0.4) + np.array([0, gap * array.beamwidth])
    signal = array.steering(u) @ np.exp(2j * np.pi * rng.random((2, 1))) * 10 ** (snr_db / 20)
    return Scene(array, signal + noise(rng, 16, 1), u)


_THINNED = sorted(np.add.outer([0, 13, 34], [0, 1, 4, 10]).ravel().tolist())
CROWDS = {
    "8 on 16 sensors, 4 snapshots": (
        partial(crowd, slots=range(16), count=8, gap=0.7, snr_db=(0, 10), snapshots=4),
        90,
    ),
    "4 on 8 sensors, 3 snapshots": (
        partial(crowd, slots=range(8), count=4, gap=0.7, snr_db=(5, 10), snapshots=3),
        87,
    ),
    "6 close ones on 16 sensors": (
        partial(crowd, slots=range(16), count=6, gap=0.5, snr_db=(20, 30)),
        90,
    ),
    "4 on a thinned line of 12": (
        partial(crowd, slots=_THINNED, count=4, gap=1, snr_db=(15, 20)),
        92,
    ),
    "3 on a thinned line of 9": (
        partial(crowd, slots=[0, 1, 2, 6, 10, 14, 17, 20, 23], count=3, gap=1, snr_db=(25, 25)),
        97,
    ),
}
"""Each draw, with the percentage of its scenes that must be right."""
MANY = partial(crowd, slots=range(64), count=15, gap=1, snr_db=(0, 25))
PAIRS = [
    partial(pair, gap=gap, snr_db=snr) for gap, snr in ((0.2, 30), (0.3, 20), (0.5, 12), (0.7, 6))
]


def estimates(draw, trials: int, seed: int = 1) -> Iterator[tuple[Scene, Estimate]]:
    rng = np.random.default_rng(seed)
    for _ in range(trials):
        scene = draw(rng)
        yield scene, estimate(scene.array, scene.data)


def _matches(scene: Scene, result: Estimate) -> np.ndarray:
    """Sources by targets: whether they lie within half a beamwidth."""
    found = np.array([source.u for source in result.sources])
    return np.abs(found[:, None] - scene.u) < scene.array.beamwidth / 2


def right(draw, trials: int) -> float:
    """Every target, and nothing else."""
    matches = (_matches(*one) for one in estimates(draw, trials))
    return percent([m.shape[0] == m.shape[1] and m.diagonal().all() for m in matches])


def found_and_false(trials: int) -> tuple[float, float]:
    """The share of the targets that is found, and the false sources in a trial."""
    matches = [_matches(*one) for one in estimates(MANY, trials)]
    found = percent(np.concatenate([m.any(axis=0) for m in matches]).tolist())
    return found, float(np.mean([(~m.any(axis=1)).sum() for m in matches]))


def held(draw, trials: int) -> float:
    """The share of the sources whose 95% interval holds a target."""
    return percent(
        [
            np.abs(np.degrees(np.arcsin(scene.u)) - source.angle_deg).min() < 1.96 * source.std_deg
            for scene, result in estimates(draw, trials)
            for source in result.sources
        ]
    )


def figures(trials: int) -> Iterator[Figure]:
    few = max(trials // 4, 10)
    for name, (draw, least) in CROWDS.items():
        yield Figure(f"{name}: right", right(draw, few), "%", least=least)
    found, false = found_and_false(few // 5)
    yield Figure("15 on 64 sensors, over 25 dB: found", found, "%", least=85)
    yield Figure("15 on 64 sensors: false sources in a trial", false, most=0.3)
    for draw in PAIRS:
        name = "a pair {gap} beamwidths apart at {snr_db} dB".format(**draw.keywords)
        yield Figure(f"{name}: a target in the interval", held(draw, 2 * trials), "%", least=92)
