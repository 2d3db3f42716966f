"""Arrays in space against the bound; and a near, fast target on a radar that takes turns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.trials import noise, percent
from benchmarks.figure import Figure
from estimator import Array, Estimator, direction

_CASCADE = [(11, 6), (10, 4), (9, 1), *((4 * i, 0) for i in range(9))]
_CASCADE_RECEIVERS = [0, 1, 2, 3, 11, 12, 13, 14, 46, 47, 48, 49, 50, 51, 52, 53]
_THINNED = np.random.default_rng(4).permutation(64)[:24]


class Layout(NamedTuple):
    array: Array
    azimuths: tuple[float, float] = (-50, 50)
    elevations: tuple[float, float] = (-30, 30)
    most: int = 3
    """The most sources that a scene of one snapshot has."""


def _half_waves(places):
    return [(0, y / 2, z / 2) for y, z in places]


LAYOUTS = {
    "a 5×5 panel": Layout(Array.panel(5, 5)),
    "8 + 4 channels in two rows": Layout(
        Array.mimo(_half_waves([(0, 0), (2, 1), (4, 0)]), np.arange(4) / 2)
    ),
    "24 of an 8×8 panel": Layout(Array(Array.panel(8, 8).points[_THINNED])),
    "the 192-channel cascade": Layout(
        Array.mimo(_half_waves(_CASCADE), np.array(_CASCADE_RECEIVERS) / 2)
    ),
    "a ring of 7": Layout(Array.ring(7, 0.55), (-180, 180), (20, 60), most=2),
    "12 sensors in a cube": Layout(
        Array(np.random.default_rng(1).uniform(0, 1.5, (12, 3))), (-180, 180), (-60, 60)
    ),
}


def _apart(layout: Layout, generator: np.random.Generator, count: int) -> np.ndarray:
    """Azimuths and elevations whose responses are less than half alike."""
    while True:
        angles = np.array([generator.uniform(*ends, count) for ends in layout[1:3]])
        steering = layout.array.responses(direction(*angles))
        if (np.abs(np.triu(steering.conj().T @ steering, 1)) < layout.array.size / 2).all():
            return angles


def _bound(array: Array, angles: np.ndarray, signals: np.ndarray) -> np.ndarray:
    """The deterministic bound for unit noise, by finite differences: a row for each angle."""
    steering = array.responses(direction(*angles))
    moves = (array.responses(direction(*(angles + step[:, None]))) for step in 1e-6 * np.eye(2))
    slopes = np.hstack([(moved - steering) / 1e-6 for moved in moves])
    slopes -= steering @ np.linalg.lstsq(steering, slopes)[0]
    both = np.vstack([signals, signals])
    information = 2 * (slopes.conj().T @ slopes * (both.conj() @ both.T)).real
    return np.linalg.inv(information).diagonal().reshape(2, -1)


class Score(NamedTuple):
    counted: float
    excess_db: np.ndarray
    """The RMS of each error over its own bound."""
    pooled_db: float
    """The worse angle's RMSE over its RMS bound, in which a few ill-placed sources dominate."""
    covered: np.ndarray


def score(name: str, trials: int, snapshots: int = 1, **options) -> Score:
    """Told only the noise level, with each source from 10 to 25 dB."""
    layout, generator = LAYOUTS[name], np.random.default_rng(1)
    estimator, counted, rows = Estimator(layout.array, noise_std=1, **options), [], []
    for _ in range(trials):
        count = generator.integers(2, (layout.most if snapshots == 1 else 3) + 1)
        angles, sizes = _apart(layout, generator, count), 10 ** generator.uniform(0.5, 1.25, count)
        signals = sizes[:, None] * np.exp(2j * np.pi * generator.random((count, snapshots)))
        data = layout.array.responses(direction(*angles)) @ signals
        sources = estimator.estimate(data + noise(generator, *data.shape)).sources
        counted.append(len(sources) == count)
        if counted[-1]:
            found = np.array([(s.azimuth_deg, s.elevation_deg) for s in sources]).T
            stds = np.array([(s.azimuth_std_deg, s.elevation_std_deg) for s in sources]).T
            nearest = (direction(*angles) @ direction(*found).T).argmax(axis=1)
            errors = (found[:, nearest] - angles + 180) % 360 - 180
            rows.append([errors, _bound(layout.array, angles, signals), stds[:, nearest]])
    errors, bounds, stds = np.concatenate(rows, axis=-1)
    excess = 5 * np.log10((errors**2 / bounds).mean(axis=1))
    pooled = 5 * np.log10((errors**2).mean(axis=1) / bounds.mean(axis=1))
    covered = 100 * (np.abs(errors) <= 1.96 * stds).mean(axis=1)
    return Score(percent(counted), excess, pooled.max(), covered)


def near_and_fast(trials: int, range_given: bool = True) -> float:
    """The share with the angle within 0.3° and the true Doppler, on 4×8 channels at 20 dB."""
    told = {"slots": [2, 0, 3, 1], "frequency_hz": 77e9}
    array = Array.mimo(4.0 * np.arange(4) - 6, np.arange(8) / 2 - 1.75, **told)
    estimator, generator, right = Estimator(array), np.random.default_rng(1), []
    for _ in range(trials):
        angle, range_m, doppler = generator.uniform([-50, 0.4, -2], [50, 3, 2])
        data = array.responses(direction(angle), range_m, doppler) + 0.1 * noise(generator, 32, 1)
        known = {"range_m": range_m if range_given else None, "doppler": (doppler + 0.5) % 1 - 0.5}
        sources = estimator.estimate(data, **known).sources
        errors = [(abs(s.angle_deg - angle), abs(s.doppler - doppler)) for s in sources]
        right.append(len(errors) == 1 and errors[0][0] < 0.3 and errors[0][1] < 1e-6)
    return percent(right)


def figures(trials: int) -> Iterator[Figure]:
    for name in LAYOUTS:
        for snapshots in (1, 16):
            found, setting = score(name, trials // 2, snapshots), f"{name}, {snapshots} snapshot(s)"
            yield Figure(f"{setting}: right count", found.counted, "%", least=95)
            yield Figure(f"{setting}: pooled RMSE above the bound", found.pooled_db, " dB")
            for axis, angle in enumerate(("azimuth", "elevation")):
                yield Figure(
                    f"{setting}: {angle} above the bound", found.excess_db[axis], " dB", most=0.5
                )
                yield Figure(
                    f"{setting}: {angle} in its interval", found.covered[axis], "%", 92, 98
                )
    yield Figure("a near, fast target: angle and Doppler", near_and_fast(trials), "%", least=97)
    yield Figure("the same with no range given", near_and_fast(trials, False), "%")
