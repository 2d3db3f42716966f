"""A frame against the truth, and against single estimates of the same detections."""

import numpy as np
import pytest

from benchmarks.speed.frame_scenes import SPARSE_NINE, Scene, by_detection, line
from estimator import Array, Estimator, FrameEstimator, estimate_frame
from estimator.radar import frame_ranges
from tests.estimator.signals import noise

TWELVE = Scene(line(12), 20)
RADAR = Array.mimo([0, 8, 4], [0, 0.5, 1, 1.5], slots=[0, 1, 2], frequency_hz=77e9)


def singles(scene, detections, **options):
    return list(map(Estimator(scene.array, **options).estimate, detections))


def right_singly(scene, drawn, **options):
    found = [
        np.array([[one.u, np.sin(np.radians(one.elevation_deg or 0))] for one in single.sources])
        for single in singles(scene, drawn.detections, **options)
    ]
    return scene.are_right(drawn, found).mean()


def right_in_a_frame(scene, drawn, **options):
    points = estimate_frame(scene.array, drawn.detections, **options).points
    return scene.are_right(drawn, by_detection(points, len(drawn.truth))).mean()


def without_time(frame):
    return frame.to_dict() | {"elapsed_ms": 0}


@pytest.mark.parametrize("is_told", [True, False], ids=["noise given", "noise shared"])
@pytest.mark.parametrize(
    ("scene", "count"),
    [
        pytest.param(TWELVE, 600, id="12"),
        pytest.param(Scene(line(12), 20, 0.05), 600, id="gain errors"),
        pytest.param(Scene(line(12), 8), 600, id="weak", marks=pytest.mark.slow),
        pytest.param(Scene(SPARSE_NINE, 20), 600, id="sparse"),
        pytest.param(Scene(line(86), 10), 600, id="86", marks=pytest.mark.slow),
        pytest.param(Scene({"preset": "mmwcas"}, 10), 400, id="192", marks=pytest.mark.slow),
    ],
)
def test_a_frame_is_right_as_often_as_single_estimates(scene, count, is_told):
    drawn, noise_std = scene.draw(count, 1), scene.noise_std if is_told else None
    singly = right_singly(scene, drawn, noise_std=noise_std)
    assert right_in_a_frame(scene, drawn, noise_std=noise_std) >= max(singly - 0.01, 0.85)


@pytest.mark.slow
def test_auto_knows_where_the_greedy_fit_fails():
    scene = Scene(SPARSE_NINE, 25, shares=(0, 0, 1))
    drawn, told = scene.draw(300, 1), {"sources": 3, "noise_std": scene.noise_std}
    singly, auto = right_singly(scene, drawn, **told), right_in_a_frame(scene, drawn, **told)
    assert auto >= singly - 0.01
    assert auto > right_in_a_frame(scene, drawn, method="ml", **told) + 0.03


def test_a_search_that_sticks_is_not_blamed_on_the_array():
    scene = Scene(SPARSE_NINE, 25, shares=(0, 0, 1))
    frame = estimate_frame(
        scene.array, scene.draw(300, 3).detections, sources=3, noise_std=scene.noise_std
    )
    assert sum(warning.detections.size for warning in frame.warnings if warning.cured) <= 3


def troubled():
    """Clean detections, and ones with a dead, inverted, clipped or swapped channel, or a crowd."""
    rows = TWELVE.draw(120, 2).detections
    rows[:15, 4] = 0
    rows[15:30, 7] *= -1
    rows[30:45] = np.ascontiguousarray(rows[30:45]).view(float).clip(-0.6, 0.6).view(complex)
    rows[45:60] = rows[60:].reshape(15, 4, 12).sum(axis=1)
    rows[60:75] += 30 * TWELVE.array.steering(0.9).T
    rows[75:80, [2, 8]] = rows[75:80, [8, 2]]
    return rows


@pytest.mark.parametrize("method", ["auto", "taylor2", "ml"])
def test_points_warnings_and_candidates_are_those_of_single_estimates(method):
    rows, options = troubled(), {"method": method, "noise_std": 0.1}
    frame = estimate_frame(TWELVE.array, rows, **options)
    assert len(frame.warnings) >= 5
    assert frame.candidates["u"].size >= 10
    for at, single in enumerate(singles(TWELVE, rows, **options)):
        warned = {(one.code, one.cause) for one in frame.warnings if at in one.detections}
        assert warned == {(one.code, one.cause) for one in single.warnings}
        assert frame.detections["method"][at] == single.diagnostics.method
        assert frame.detections["residual_fraction"][at] == single.residual_fraction
        for table, records in (
            (frame.points, single.sources),
            (frame.candidates, single.candidates),
        ):
            for name in table.keys() - {"detection"}:
                own = table[name][table["detection"] == at].tolist()
                # Several directions may be a fault of the array, which only a frame can rule out.
                close = 0.05 if len(single.sources + single.candidates) > 1 else 1e-4
                close = close if name == "confidence" else None
                assert own == pytest.approx([getattr(one, name) for one in records], abs=close)


def test_ghosts_of_a_phase_between_one_detections_transmitters_are_not_taken_for_sources():
    """As a moving target's, where no Doppler is given. The frame's own array is sound."""
    radar, generator = Array.mimo([0, 2, 4], [0, 0.5, 1, 1.5]), np.random.default_rng(0)
    rows = radar.steering(generator.uniform(-0.8, 0.8, 400)).T
    rows[::8] *= np.exp(1j * generator.uniform(0.8, 1.4, (50, 1)) * np.repeat([0, 1, 2], 4))
    frame = estimate_frame(radar, rows + 0.1 * noise(generator, 400, 12), noise_std=0.1)
    warned = {at for warning in frame.warnings for at in warning.detections.tolist()}
    split = set(np.flatnonzero(np.bincount(frame.points["detection"]) > 2).tolist())
    assert len(warned & set(range(0, 400, 8))) >= 45
    assert len(split - warned) <= 2


@pytest.mark.parametrize("seconds", [None, 0.02])
def test_results_do_not_depend_on_the_threads(seconds):
    rows = np.vstack([TWELVE.draw(500, 3).detections, troubled()])
    one, many = (
        without_time(FrameEstimator(TWELVE.array).estimate(rows, threads=threads, seconds=seconds))
        for threads in (1, 4)
    )
    assert one == many
    assert any(warning["cause"] == "budget" for warning in one["warnings"]) == bool(seconds)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200, 1e55, 0])
def test_one_bad_detection_fails_no_other(value):
    rows = TWELVE.draw(30, 4).detections
    whole = estimate_frame(TWELVE.array, rows, noise_std=0.1).points
    rows[11] = value
    frame = estimate_frame(TWELVE.array, rows, noise_std=0.1)
    others, kept = whole["detection"] != 11, frame.points["detection"] != 11
    assert frame.points["u"][kept].tolist() == whole["u"][others].tolist()
    named = [one.detections.tolist() for one in frame.warnings if one.cause == "bad_detection"]
    assert named == ([] if value < 1e60 else [[11]])


@pytest.mark.parametrize("scene", [TWELVE, Scene(line(8), 15), Scene(line(32), 0)])
def test_a_frame_shares_its_noise_level(scene):
    levels = estimate_frame(scene.array, scene.draw(400, 5).detections).detections["noise_std"]
    assert np.median(levels) == pytest.approx(scene.noise_std, rel=0.08)
    assert np.mean(levels == np.median(levels)) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("spread_db", [6, 20])
def test_noise_that_differs_between_detections_makes_no_ghosts(spread_db):
    scene, generator = Scene(line(12), 200), np.random.default_rng(6)
    drawn, levels = scene.draw(500, 6), 0.3 * 10 ** (-spread_db * generator.random((500, 1)) / 20)
    drawn.detections[:] += levels * (generator.normal(size=(500, 12, 2)) @ [1, 1j]) / np.sqrt(2)
    assert right_in_a_frame(scene, drawn) >= right_singly(scene, drawn) - 0.01


@pytest.mark.parametrize("kept_bytes", [0, 1e9])
def test_each_detection_has_its_own_range_and_doppler(kept_bytes, monkeypatch):
    monkeypatch.setattr(frame_ranges, "_KEPT_BYTES", kept_bytes)
    generator = np.random.default_rng(7)
    u, doppler = generator.uniform(-0.8, 0.8, 60), generator.uniform(-1.4, 1.4, 60)
    range_m = np.geomspace(0.15, 50, 60)[generator.permutation(60)]
    rows = RADAR.responses(RADAR.line_directions(u), range_m, doppler).T
    known = {"noise_std": 1e-3, "range_m": range_m, "doppler": (doppler + 0.5) % 1 - 0.5}
    frames = FrameEstimator(RADAR)
    frame = frames.estimate(rows, **known)
    assert frame.points["detection"].tolist() == list(range(60))
    assert frame.points["u"] == pytest.approx(u, abs=1e-4)
    assert frame.points["doppler"] == pytest.approx(doppler)
    assert without_time(frames.estimate(rows, **known)) == without_time(frame)


def test_detections_that_fit_badly_are_not_taken_for_noise_in_silence():
    generator, drawn = np.random.default_rng(8), Scene(line(8), 30, shares=(1,)).draw(200, 8)
    errors = generator.normal(size=(100, 8, 2)) @ [0.5, 0.5j]
    drawn.detections[100:] *= 1 + errors
    frame = estimate_frame(Array.uniform(8), drawn.detections)
    [uneven] = [one.detections for one in frame.warnings if one.cause == "no_shared_noise"]
    assert uneven.min() >= 100
    assert set(frame.points["detection"]) == set(range(200))


def test_an_examined_frame_can_be_fitted_twice():
    array, generator = Array.uniform(8), np.random.default_rng(0)
    cells = array.steering(generator.uniform(-0.8, 0.8, 60)) + 0.1 * noise(generator, 8, 60)
    frames = FrameEstimator(array)
    examined = frames.examine(cells.T)
    first, second = frames.fit(examined), frames.fit(examined)
    assert np.array_equal(first.detections["noise_std"], second.detections["noise_std"])
    assert np.array_equal(first.points["confidence"], second.points["confidence"])
