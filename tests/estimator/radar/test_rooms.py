"""Cubes of cluttered scenes, whose every strong cell is fitted."""

import copy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from estimator import CubeEstimator, Options, direction, estimate_cube, warm_up
from estimator.array.response import Response
from estimator.radar.clutter import fit, waves
from estimator.radar.figure import velocity_limit
from estimator.radar.simulation import Target, simulate_cube
from tests import cases
from tests.estimator.radar.rooms import fft_chain, gaussian, room, still_office, street
from tests.estimator.radar.scenes import CHIRP, REAL_CHIRP, REAL_RADAR, TWO_ROWS, Scene, busy_scene
from tests.marks import with_slow


@cache
def office(radar="2×4", seed=0):
    return room(seed, radar, diffuse=0.3)


def cloud_of(scene, cube=None, array=None, options=None, **more):
    cube = scene.cube if cube is None else cube
    return estimate_cube(array or scene.array, cube, scene.chirp, options, **more)


def echo(scene, *target):
    loops, _, samples = scene.cube.shape
    size = {"loops": loops, "samples": samples, "noise_std": 0}
    return simulate_cube(scene.array, scene.chirp, [Target(*target)], **size)


def at(columns, range_m, reach=0.03):
    """The strongest row within `reach` of this range."""
    rows = np.flatnonzero(np.abs(columns["range_m"] - range_m) < reach)
    return {name: column[rows[columns["power"][rows].argmax()]] for name, column in columns.items()}


def share_in_doubt(cloud):
    doubts = [warning.detections for warning in cloud.warnings if not warning.cured]
    if not all(map(len, doubts)):
        return 1
    return np.isin(cloud.points["detection"], np.concatenate([[], *doubts])).mean()


def altered(array, **fields):
    changed = copy.copy(array)
    vars(changed).update(fields)
    return changed


@pytest.mark.parametrize("radar", ["2×4", "3×4", "4×8"])
def test_a_room_gives_a_better_cloud_than_an_fft_chain_and_an_honest_confidence(radar):
    scenes = [office(radar, seed) for seed in range(4)]
    clouds = [cloud_of(scene) for scene in scenes]
    ours = [scene.judge(cloud.points) for scene, cloud in zip(scenes, clouds, strict=True)]
    plain = [scene.judge(fft_chain(scene.array, scene.chirp, scene.cube)) for scene in scenes]
    is_true, is_found = map(np.concatenate, zip(*ours, strict=True))
    plain_true, plain_found = map(np.concatenate, zip(*plain, strict=True))
    confidence = np.concatenate([cloud.points["confidence"] for cloud in clouds])
    assert is_true.mean() > max(0.8, plain_true.mean())
    assert is_found.mean() > plain_found.mean() + 0.15
    assert confidence.mean() == pytest.approx(is_true.mean(), abs=0.1)
    assert is_true[confidence >= 0.9].mean() >= 0.9
    assert max(map(share_in_doubt, clouds)) < 0.15
    assert max(np.abs(cloud.points["angle_deg"]).max() for cloud in clouds) < 81


@pytest.mark.parametrize("radar", ["2×4", "3×4"])
def test_both_fits_give_the_same_columns(radar):
    scene = office(radar)
    fitted = cloud_of(scene, include=["snapshots"])
    clean = cloud_of(
        scene, echo(scene, 2, 1, 10) + gaussian(np.random.default_rng(0), *scene.cube.shape)
    )
    for table in ("points", "candidates", "detections"):
        assert getattr(fitted, table).keys() == getattr(clean, table).keys()
    assert (np.diff(fitted.points["detection"]) >= 0).all()
    assert (np.diff(fitted.detections["range_m"]) >= 0).all()
    assert fitted.snapshots.shape == (len(fitted.detections["range_m"]), scene.array.size)


def test_clean_targets_are_left_to_the_frame_estimator():
    assert CubeEstimator(TWO_ROWS, CHIRP).detect(busy_scene(0, 32, 128).cube()).survey is None


@pytest.mark.parametrize("loops", [1, 2, 3, 4, 7, 16])
def test_nothing_moves_in_a_still_room(loops):
    scene = room(loops, "3×4", still_office, loops, diffuse=0.4, samples=128)
    speeds = np.abs(cloud_of(scene).points["velocity_mps"])
    assert len(speeds) > 30
    assert np.mean(speeds > 0.25) <= 0.02


@pytest.mark.parametrize("loops", with_slow([1, 2, 4, 8], 1, 4, 8))
def test_faint_crowded_cells_that_stand_are_not_unfolded(loops):
    generator, speeds = np.random.default_rng(loops), []
    for seed in range(6):
        places = np.repeat(np.arange(20, 120, 18), 4) + generator.uniform(-0.4, 0.4, 24)
        angles = generator.uniform([-50, -25], [50, 25], (24, 2))
        scene = Scene(np.c_[places, 0 * places, angles, np.full(24, 10)], loops)
        cube = scene.cube(seed) * (1 + 0.1 * gaussian(generator, 12, 1))
        speeds += list(np.abs(estimate_cube(TWO_ROWS, cube, CHIRP).points["velocity_mps"]))
    assert len(speeds) > 20
    assert np.mean(np.array(speeds) > 0.25) <= 0.02


@pytest.mark.parametrize(("radar", "speed"), [("2×4", 13), ("3×4", 11)])
def test_a_street_is_unfolded_for_a_radar_that_drives_faster_than_one_loop_shows(radar, speed):
    scene = room(1, radar, street, speed=speed)
    points = cloud_of(scene).points
    assert speed > scene.bins[1] * 16
    assert np.median(points["velocity_mps"]) == pytest.approx(-speed, rel=0.15)
    assert scene.judge(points)[0].mean() > 0.75


@pytest.mark.parametrize("radar", ["2×4", "3×4", "4×8"])
@pytest.mark.parametrize("amplitude", [0.004, 1])
def test_a_lone_fast_target_in_a_room_is_measured_and_trusted(radar, amplitude):
    scene = office(radar)
    speed = 0.72 * 32 * scene.bins[1]
    cloud = cloud_of(scene, scene.cube + echo(scene, 3.1, speed, -25, 0, amplitude))
    moves = np.abs(cloud.points["velocity_mps"]) > 4.5
    (row,) = np.flatnonzero(moves)
    point = {name: column[row] for name, column in cloud.points.items()}
    assert point["velocity_mps"] == pytest.approx(speed, abs=0.1 * scene.bins[1])
    assert point["range_m"] == pytest.approx(3.1, abs=0.1 * scene.bins[0])
    assert point["angle_deg"] == pytest.approx(-25, abs=min(2.5 * point["std_deg"], 1.5))
    assert point["power"] == pytest.approx(amplitude**2, rel=0.15)
    assert point["confidence"] > (0.95 if amplitude == 1 else 0.7)


@pytest.mark.parametrize(("apart", "turn"), [(12, 1j), (12, -1), (16, -1)])
def test_two_reflectors_in_a_room_are_resolved_within_a_beamwidth(apart, turn):
    scene = office()
    pair = echo(scene, 3, 0, -5, 0, 2) + echo(scene, 3, 0, apart - 5, 0, 1.5 * turn)
    points = cloud_of(scene, scene.cube + pair).points
    angles = points["angle_deg"][np.abs(points["range_m"] - 3) < 0.02]
    assert np.sort(angles) == pytest.approx([-5, apart - 5], abs=1)


@pytest.mark.parametrize("phase_sign", [-1, 1])
def test_a_near_reflector_in_a_room_on_a_wide_array(phase_sign):
    scene = copy.copy(office("4×8"))
    scene.array = altered(scene.array, phase_sign=phase_sign)
    point = at(cloud_of(scene, scene.cube + echo(scene, 0.45, 0, 35, 0, 3)).points, 0.45)
    assert (point["angle_deg"], point["power"]) == (
        pytest.approx(35, abs=0.05),
        pytest.approx(9, rel=0.02),
    )


@pytest.mark.parametrize("kind", ["calibration", "response", "bias", "scale", "falling"])
def test_what_is_known_of_the_radar_is_undone(kind):
    scene, generator = copy.copy(office()), np.random.default_rng(0)
    plain, cube, array = cloud_of(scene).points, scene.cube, scene.array
    gains, shift, power = 3 * np.exp(2j * np.pi * generator.random(8)), 0, 1
    if kind == "calibration":
        cube, array = cube * gains[:, None], altered(array, calibration=gains)
    elif kind == "response":
        coupling = np.kron(np.eye(2), np.eye(4) + 0.2j * (np.eye(4, k=1) + np.eye(4, k=-1)))
        cube, array = (
            coupling @ (cube * gains[:, None]),
            array.with_response(Response(gains, coupling)),
        )
    elif kind == "bias":
        array, shift = altered(array, range_bias_m=0.07), 0.07
    elif kind == "scale":
        cube, power = cube.astype(complex) * 1e-20, 1e-40
    else:
        cube = cube[..., ::-1]
        scene.chirp = scene.chirp.model_copy(update={"slope_hz_per_s": -scene.chirp.slope_hz_per_s})
    points = cloud_of(scene, cube, array).points
    rows = np.argsort(-plain["power"] * (plain["confidence"] > 0.95))[:10]
    same = [at(points, plain["range_m"][row] - shift, 0.1 * scene.bins[0]) for row in rows]
    assert [one["u"] for one in same] == pytest.approx(plain["u"][rows], abs=0.02)
    ratios = [one["power"] for one in same] / plain["power"][rows]
    assert np.median(ratios) / power == pytest.approx(1, abs=0.02)


def test_a_noisy_channel_counts_for_less_once_its_noise_is_given():
    scene = office()
    cube = scene.cube.copy()
    cube[:, 2] += 0.6 * gaussian(np.random.default_rng(0), 32, 256)
    array = scene.array.with_noise([1, 1, 900, 1, 1, 1, 1, 1])
    is_true, is_found = scene.judge(cloud_of(scene, cube, array).points)
    assert is_true.mean() > 0.75
    assert is_found.mean() > 0.5


def test_the_options_of_a_cloud_are_honoured():
    scene = office("3×4")
    plain = cloud_of(scene)
    narrow = cloud_of(
        scene, options=Options(field_of_view_deg=(-20, 30), elevation_view_deg=(5, 5))
    )
    assert narrow.points["azimuth_deg"] == pytest.approx(5, abs=25)
    assert narrow.points["elevation_deg"] == pytest.approx(5, abs=0.01)
    assert "outside_view" in narrow.candidates["cause"]
    sure = cloud_of(scene, options=Options(min_confidence=0.9)).points
    assert len(sure["u"]) == np.sum(plain.points["confidence"] >= 0.9) < len(plain.points["u"])
    single = cloud_of(scene, options=Options(max_sources=1)).points
    assert single["detection"].tolist() == np.unique(plain.points["detection"]).tolist()
    assert len(single["u"]) < len(plain.points["u"])
    few = cloud_of(scene, detector={"max_detections": 20, "min_range_m": 2, "max_range_m": 4})
    assert len(few.detections["range_m"]) == 20
    assert few.points["range_m"] == pytest.approx(3, abs=1)
    assert [warning.cause for warning in few.warnings] == ["too_many_detections"]


@pytest.mark.parametrize("options", [{"sources": 2}, {"method": "taylor1"}, {"refine": False}])
def test_an_option_of_the_frame_estimator_gets_the_frame_estimator(options):
    scene = office()
    estimator = CubeEstimator(scene.array, scene.chirp, Options(**options))
    assert estimator.detect(scene.cube).survey is None


def test_removing_the_clutter_leaves_those_who_walk():
    scene = office()
    points = cloud_of(scene, detector={"remove_clutter": True}).points
    walkers = np.argsort(-points["power"])[:8]
    assert scene.judge(points)[0][walkers].mean() > 0.8
    assert np.abs(points["velocity_mps"][walkers]).min() > 0.3


@pytest.mark.parametrize("radar", ["2×4", "4×8"])
def test_the_confidence_stays_honest_when_the_walls_are_removed(radar):
    scenes = [office(radar, seed) for seed in range(6)]
    clouds = [cloud_of(scene, detector={"remove_clutter": True}).points for scene in scenes]
    is_true = np.concatenate(
        [one.judge(cloud)[0] for one, cloud in zip(scenes, clouds, strict=True)]
    )
    confidence = np.concatenate([cloud["confidence"] for cloud in clouds])
    assert confidence.mean() == pytest.approx(is_true.mean(), abs=0.1)
    assert is_true[confidence >= 0.9].mean() > 0.9


@pytest.mark.parametrize(
    "gains", [[1, 1, 0, 1, 1, 1, 1, 1], [1, 1, 1, 1, 1, -1, 1, 1], [1] * 4 + [-1] * 4], ids=str
)
def test_a_faulty_array_is_named_and_cured(gains):
    scene = office()
    cloud = cloud_of(scene, scene.cube * np.array(gains)[:, None])
    assert {"dead_channel", "inverted_channel"} & {warning.cause for warning in cloud.warnings}
    assert scene.judge(cloud.points)[0].mean() > 0.7


def test_a_cured_room_is_drawn_as_a_sound_one():
    scene = office()
    sound, cured = (
        cloud_of(scene, scene.cube * gains[:, None], include=["range_azimuth"]).range_azimuth
        for gains in (np.ones(8), np.repeat([1, -1], 4))
    )
    assert cured.power_db == pytest.approx(sound.power_db, abs=0.11)


def test_the_peaks_that_found_a_fault_leave_no_warning_of_their_number():
    scene = office()
    cube = scene.cube * np.repeat([1, -1], 4)[:, None]
    radar = CubeEstimator(scene.array, scene.chirp)
    found = replace(radar.detect(cube), is_cut=True)
    assert [warning.cause for warning in radar.locate(found, [], 0).warnings] == [
        "inverted_channel"
    ]


def test_the_test_of_a_rooms_array_keeps_to_the_budget():
    scene = office()
    radar = CubeEstimator(scene.array, scene.chirp)
    found = radar.detect(scene.cube * np.repeat([1, -1], 4)[:, None])
    assert [warning.cured for warning in radar.locate(found, [], 0, 10.0).warnings] == [True]
    assert not any(warning.cured for warning in radar.locate(found, [], 0, 1e-4).warnings)


@pytest.mark.parametrize("seed", [0, 1, 4])
@pytest.mark.parametrize("radians", [2.2, -1.5])
def test_a_transmitters_phase_is_cured_and_not_taken_for_motion(radians, seed):
    scene = office(seed=seed)
    cloud = cloud_of(scene, scene.cube * np.exp(1j * np.repeat([0, radians], 4))[:, None])
    [warning] = [one for one in cloud.warnings if not one.detections.size]
    assert (warning.cause, warning.cured) == ("transmitter_gains", True)
    assert scene.judge(cloud.points)[0].mean() > 0.8
    assert np.mean(np.abs(cloud.points["velocity_mps"]) > 2) < 0.05


@pytest.mark.parametrize("seed", [2, 4, 6])
def test_a_transmitters_phase_that_the_waves_mostly_absorb_is_still_found(seed):
    scene = office("3×4", seed)
    cloud = cloud_of(scene, scene.cube * np.exp(1j * np.repeat([0, 1.5, 0], 4))[:, None])
    assert "transmitter_gains" in [one.cause for one in cloud.warnings if not one.detections.size]


@pytest.mark.parametrize("seed", range(4))
def test_a_room_on_a_radar_that_was_never_calibrated_is_in_doubt(seed):
    scene, phases = office(), np.random.default_rng(seed).random(8)
    cloud = cloud_of(scene, scene.cube * np.exp(2j * np.pi * phases)[:, None])
    assert any(not (one.cured or one.detections.size) for one in cloud.warnings)


@pytest.mark.parametrize("is_cluttered", [True, False])
def test_leakage_and_a_second_bounce_are_candidates(is_cluttered):
    scene, generator = office(), np.random.default_rng(3)
    cube = scene.cube if is_cluttered else 0.02 * gaussian(generator, *scene.cube.shape)
    cube = cube + echo(scene, 1.5, 2.0, 10, 0, 5) + echo(scene, 3.0, 4.0, 10, 0, 0.1)
    cube += gaussian(generator, 8, 1) * np.exp(2j * np.pi * 1.6 * np.arange(256) / 256)
    cloud = cloud_of(scene, cube)
    causes = cloud.candidates["cause"]
    assert cloud.points["range_m"].min() > 0.3
    assert "leakage" in causes
    assert cloud.candidates["range_m"][causes == "multiple_bounces"] == pytest.approx([3], abs=0.01)
    assert at(cloud.points, 1.5)["velocity_mps"] == pytest.approx(2, abs=0.01)


def test_an_echo_that_returns_from_another_bearing_is_a_candidate():
    scene = office("4×8")
    out, back = (
        np.exp(-2j * np.pi * antennas @ direction(azimuth))
        for antennas, azimuth in ((scene.array.transmitters, 19), (scene.array.receivers, -17))
    )
    beat = np.exp(2j * np.pi * 3 / scene.chirp.farthest_m * np.arange(256))
    cloud = cloud_of(scene, scene.cube + np.outer(out, back).reshape(-1, 1) * beat)
    assert at(cloud.candidates, 3)["cause"] == "crossed_paths"
    assert not np.any((np.abs(cloud.points["range_m"] - 3) < 0.03) & (cloud.points["power"] > 0.01))


def test_a_row_of_posts_has_no_points_on_their_range_sidelobes():
    """They stand so close that the map counts as cluttered."""
    generator, ranges = np.random.default_rng(0), np.arange(15, 115, 4.5)
    azimuths, snrs = generator.uniform([-50, 40], [50, 50], (ranges.size, 2)).T
    scene = Scene(np.column_stack([ranges, 0 * ranges, azimuths, 0 * ranges, snrs]))
    points = estimate_cube(TWO_ROWS, scene.cube(), CHIRP).points
    apart = np.abs(points["range_m"][:, None] / scene.bin_m - ranges)
    assert (apart.min(axis=0) < 0.5).all()
    assert np.sum(apart.min(axis=1) > 1.8) <= 1


def test_the_empty_part_of_a_room_gives_no_points():
    for seed in range(3):
        scene = room(seed, furnish=still_office, loops=64, samples=128)
        assert np.abs(cloud_of(scene).points["velocity_mps"]).max() < scene.bins[1]


def test_warming_up_reaches_the_kernels_as_cubes_call_them():
    warm_up()
    for radar in ("2×4", "3×4"):
        cloud_of(office(radar))
    assert len(fit.fit_scatterers.for_python.signatures) == 1
    assert len(waves._scan_rows.for_python.signatures) == 1


def test_a_stray_velocity_does_not_set_the_colours():
    assert velocity_limit(np.array([0] * 50 + [0.6, -0.8, 1, 0.7, 0.9, -9])) == pytest.approx(1.8)


@pytest.mark.parametrize("path", cases.radar_cube())
def test_a_real_room_has_two_walkers_and_few_doubts(path):
    cloud = estimate_cube(REAL_RADAR, np.load(path), REAL_CHIRP)
    speeds, left = cloud.points["velocity_mps"], cloud.points["y_m"]
    assert share_in_doubt(cloud) < 0.25
    assert np.abs(speeds).max() < 3
    assert np.median(left[speeds < -0.3]) - np.median(left[speeds > 0.3]) > 1
