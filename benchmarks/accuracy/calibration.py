"""What a calibration gains on simulated arrays and on a real one, and that it does no harm."""

import json
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.accuracy.flawed_arrays import flawed, plane_waves, uneven_radar
from benchmarks.accuracy.trials import percent, spread
from benchmarks.figure import Figure
from estimator import Array, InputError, Reference, Scores, calibrate, direction, evaluate

_BESIDE = Path(__file__).parents[3] / "shared" / "cases"
PYRAMIC = Path(os.environ.get("OFFGRID_DOA_CASES", _BESIDE)) / "pyramic"
_TONE_HZ = 2000
_LINE = Array.uniform(12)
_SCENES = 50
"""The scenes that each simulated array is scored on."""


def pyramic() -> tuple[Array, list[Reference]]:
    """48 microphones on a turntable, at 180 azimuths and 3 elevations."""
    about, data = json.loads((PYRAMIC / "about.json").read_text()), np.load(PYRAMIC / "delays.npz")
    array = Array.from_metres(data["positions"], wavelength_m=about["speed_of_sound"] / _TONE_HZ)
    snapshots = np.exp(-2j * np.pi * _TONE_HZ * about["tick_seconds"] * data["delay_ticks"])
    truths = zip(snapshots, data["az"], data["el"], strict=True)
    return array, [Reference(y, azimuth_deg=az, elevation_deg=el) for y, az, el in truths]


def turntable() -> tuple[Scores, Scores]:
    """On every second azimuth, before and after learning on the others."""
    array, references = pyramic()
    calibrated = calibrate(array, references[::2]).array
    return evaluate(array, references[1::2]), evaluate(calibrated, references[1::2])


def _angles(generator: np.random.Generator, count: int, gap: float, widest: float) -> np.ndarray:
    while np.abs(angles := np.degrees(np.arcsin(spread(count, gap)(generator)))).max() > widest:
        pass
    return angles


def weak_beside_strong(arrays: int, snr_db: float = 54) -> float:
    """The share of scenes, with one source 35 dB below another, that have no miss and no ghost.

    `snr_db` is that of the references.
    """
    right = []
    for seed in range(arrays):
        line = flawed(_LINE, seed, gain_error=0.3, coupling=0.25)
        array = calibrate(_LINE, line.references(np.linspace(-66, 66, 45), snr_db)).array
        pairs = [_angles(line.generator, 2, 0.25, 60) for _ in range(_SCENES)]
        scenes = [Reference(line.record(pair, 54, below_db=[0, 35]), pair) for pair in pairs]
        right += [one.misses == one.ghosts == 0 for one in evaluate(array, scenes).results]
    return percent(right)


def blind_misfit(seed: int) -> float:
    """In percent of the amplitude, once a common gain and a phase slope are taken out."""
    line = flawed(_LINE, seed, gain_error=0.25)
    scenes = [_angles(line.generator, 1 + index % 2, 0.2, 60) for index in range(300)]
    array = calibrate(_LINE, [Reference(line.record(angles, 30)) for angles in scenes]).array
    truth, learnt = line.answer(direction([0]))[:, 0], array.steering(0)[:, 0]
    turned = learnt[:, None] * plane_waves(_LINE.points, direction(np.linspace(-5, 5, 20001)))
    share = np.abs(truth.conj() @ turned).max() / np.linalg.norm(truth) / np.linalg.norm(learnt)
    return 100 * np.sqrt(1 - share**2)


def four_reflectors(arrays: int) -> tuple[Scores, Scores]:
    """On one source at other angles, before and after, over all the radars."""
    before, after = [], []
    for seed in range(arrays):
        radar = uneven_radar(seed)
        array = calibrate(radar.nominal, radar.references([-45, -15, 15, 45], 40)).array
        scenes = radar.references(radar.generator.uniform(-50, 50, _SCENES), 35)
        before += evaluate(radar.nominal, scenes).results
        after += evaluate(array, scenes).results
    return Scores.of(before), Scores.of(after)


def left_alone(arrays: int, snr_db: float, gain_error: float = 0) -> float:
    """How often `auto` changes nothing, or refuses, given 4 to 40 references."""
    alone = []
    for seed in range(arrays):
        line = flawed(Array.uniform(8), seed, gain_error)
        references = line.references(np.linspace(-50, 50, (4, 12, 40)[seed % 3]), snr_db)
        try:
            alone.append(calibrate(line.nominal, references).array is line.nominal)
        except InputError:
            alone.append(snr_db < 0)
    return percent(alone)


def haunted(scores: Scores) -> float:
    """The share of scenes with a ghost."""
    return percent([result.ghosts > 0 for result in scores.results])


def figures(trials: int) -> Iterator[Figure]:
    arrays = max(trials // _SCENES, 1)
    if PYRAMIC.exists():
        before, after = turntable()
        for name in ("rmse_deg", "elevation_rmse_deg"):
            was = f"{getattr(before, name):.2f}° before"
            yield Figure(f"Pyramic: {name}", getattr(after, name), "°", most=0.15, detail=was)
        yield Figure("Pyramic: truth in the interval", 100 * after.coverage, "%", least=85)
    yield Figure("coupled line: 35 dB down, no ghost", weak_beside_strong(arrays), "%", least=90)
    yield Figure("the same, references at 40 dB", weak_beside_strong(arrays, 40), "%")
    yield Figure("blind: worst misfit", max(map(blind_misfit, range(arrays))), "%", most=1)
    before, after = four_reflectors(arrays)
    was = f"{haunted(before):.0f}% before"
    yield Figure("four reflectors: scenes with a ghost", haunted(after), "%", most=1, detail=was)
    was = f"{100 * before.coverage:.0f}% before"
    held = 100 * after.coverage
    yield Figure("four reflectors: truth in the interval", held, "%", least=85, detail=was)
    yield Figure("ideal array: left unchanged", left_alone(3 * arrays, 30), "%", least=95)
    yield Figure(
        "references at −5 dB: left unchanged", left_alone(3 * arrays, -5, 0.05), "%", least=95
    )
