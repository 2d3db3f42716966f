"""From a cube to points."""

import numpy as np
import pytest
from scipy import ndimage

from estimator import Array, Chirp, CubeEstimator, Options, estimate_cube, estimate_frame
from estimator.wire import ArraySpec
from tests import cases
from tests.estimator.radar.rooms import RADARS
from tests.estimator.radar.scenes import (
    CHIRP,
    FIELDS,
    REAL_CHIRP,
    REAL_RADAR,
    RECEIVERS,
    SPEC,
    TRANSMITTERS,
    TWO_ROWS,
    Scene,
)
from tests.estimator.radar.scoring import busy_scores, errors, false_points


def test_thirty_targets_are_found_with_honest_angles():
    found, coverage, ghosts = busy_scores(12)
    assert found >= 0.95
    assert coverage == pytest.approx([0.95, 0.95], abs=0.035)
    assert ghosts < 1


@pytest.mark.parametrize("rate", [1e-3, pytest.param(1e-4, marks=pytest.mark.slow)])
def test_noise_alone_gives_points_at_the_stated_rate(rate):
    assert 0.5 < false_points(rate, expected=80) < 2


@pytest.mark.slow
def test_the_points_of_forty_thousand_loops():
    array = Array.mimo([0, 1], [0, 0.5], slots=[0, 1], frequency_hz=77e9)
    rows = [(8.3, 4400.4, 10, 0, 35), (15.5, -12_000, -30, 0, 35), (22.8, 32_000.2, 40, 0, 35)]
    scene = Scene(rows, 40_000, 32, array)
    points = estimate_cube(array, scene.cube(), CHIRP, detector={"false_alarm_rate": 1e-9}).points
    assert points["range_m"] / scene.bin_m == pytest.approx(scene.rows[:, 0], abs=0.05)
    assert points["velocity_mps"] / scene.bin_mps == pytest.approx(scene.rows[:, 1], abs=0.05)
    assert points["angle_deg"] == pytest.approx(scene.rows[:, 2], abs=1)


def test_the_signs_of_the_contract():
    """Written from the formulas, and not with the simulator."""
    array = Array.mimo([0, 2], [0, 0.5, 1, 1.5], slots=[0, 1], frequency_hz=77e9)
    chirp = Chirp(slope_hz_per_s=30e12, sample_rate_hz=10e6, loop_seconds=1e-4)
    loop, channel, sample = np.ogrid[:32, :8, :128]
    doppler, beat = 2 * 12.0 / (299_792_458 / 77e9) * 1e-4, 2 * 30e12 * 30.0 / 299_792_458 / 10e6
    cycles = beat * sample + doppler * (loop + channel // 4 / 2) + 0.5 * channel * np.sin(0.4)
    points = estimate_cube(array, np.exp(2j * np.pi * cycles), chirp).points
    found = np.concatenate([points[name] for name in ("x_m", "y_m", "z_m", "velocity_mps")])
    assert found == pytest.approx([30 * np.cos(0.4), 30 * np.sin(0.4), 0, 12], abs=0.03)


@pytest.mark.parametrize("phase_sign", [-1, 1])
def test_a_near_target_on_a_wide_array_whichever_way_it_is_mirrored(phase_sign):
    fields = {"slots": [0, 3, 1, 2], "frequency_hz": 77e9, "phase_sign": phase_sign}
    scene = Scene(
        [(3.2, 5.5, 20, 0, 40)], array=Array.mimo(4 * np.arange(4), np.arange(8) / 2, **fields)
    )
    cloud = estimate_cube(scene.array, scene.cube(), CHIRP)
    assert cloud.points["angle_deg"] == pytest.approx([20], abs=0.05)
    assert cloud.warnings == []


def test_two_targets_in_one_peak_keep_their_own_range_and_velocity():
    gains = np.exp(np.random.default_rng(0).normal(size=(12, 2)) @ [0.1, 1j])
    array = Array.mimo(TRANSMITTERS, RECEIVERS, **FIELDS, calibration=gains)
    scene = Scene([(40.1, 9.2, -20, 3, 35), (40.9, 8.6, 15, -4, 33)], 64, array=array)
    points = estimate_cube(array, scene.cube(), CHIRP).points
    assert points["detection"].tolist() == [0, 0]
    assert (np.abs(errors(scene, points)).min(axis=1) < [0.05, 0.05, 0.5, 2]).all()


@pytest.mark.parametrize("cycles", [0.0, 0.13, -0.8])
def test_the_walk_in_range_settles_a_fold_that_the_channels_hide(cycles):
    """A transmitter that is 140° out of phase looks more like another fold than like its own."""
    array = Array.mimo([0, 2], [0, 0.5, 1, 1.5], slots=[0, 1], frequency_hz=78e9)
    loop, channel, sample = np.ogrid[-63.5:64, :8, -63.5:64]
    sweep = 1 + CHIRP.slope_hz_per_s * sample / CHIRP.sample_rate_hz / 78e9
    turns = 40.3 * sample / 128 + cycles * (loop + channel // 4 / 2) * sweep + 0.1 * channel
    cube = np.exp(2j * np.pi * (turns + 140 / 360 * (channel // 4)))
    points = estimate_cube(array, cube + Scene([], 128, array=array).cube(), CHIRP).points
    assert points["doppler"][points["power"].argmax()] == pytest.approx(cycles, abs=0.002)


def row_of_targets(radar, static, count=24):
    """The first few are static, and the rest slow."""
    uniform = np.random.default_rng(1).uniform
    dopplers = uniform(2, 14, count) * (-1) ** np.arange(count) * (np.arange(count) >= static)
    ranges, angles = np.linspace(10, 115, count), uniform(-50, 50, count)
    rows = np.stack([ranges, dopplers, angles, np.zeros(count), uniform(25, 35, count)], axis=1)
    return Scene(rows, array=RADARS[radar])


@pytest.mark.parametrize(("radar", "radians"), [("2×4", np.pi), ("3×4", 2.2)])
def test_a_transmitters_phase_that_imitates_an_alias_is_shown_by_static_echoes(radar, radians):
    scene = row_of_targets(radar, static=4)
    gains = np.exp(1j * radians * (np.arange(scene.array.size) // 4 == 1))
    cloud = estimate_cube(scene.array, scene.cube() * gains[:, None], CHIRP)
    assert [one.cured for one in cloud.warnings if not one.detections.size] == [True]
    assert cloud.points["velocity_mps"] / scene.bin_mps == pytest.approx(scene.rows[:, 1], abs=0.2)
    assert cloud.points["angle_deg"] == pytest.approx(scene.rows[:, 2], abs=3)


def test_static_echoes_too_few_to_name_a_transmitters_phase_are_in_doubt():
    scene = row_of_targets("2×4", static=4, count=5)
    cloud = estimate_cube(scene.array, scene.cube() * np.repeat([1, -1], 4)[:, None], CHIRP)
    [warning] = [one for one in cloud.warnings if not one.detections.size]
    assert (warning.cause, warning.cured) == ("doppler_alias", False)


@pytest.mark.slow
def test_fast_targets_that_fold_near_zero_doppler_by_chance_stay_fast():
    """With two loops and faint echoes, several targets in each cube fold there."""
    radar = CubeEstimator(RADARS["3×4"], CHIRP)
    for seed in range(4):
        uniform = np.random.default_rng(seed).uniform
        ranges, dopplers = np.linspace(10, 500, 40), 2 * uniform(0.55, 1.45, 40)
        rows = np.stack(
            [ranges, dopplers, uniform(-50, 50, 40), 0 * ranges, uniform(15, 20, 40)], 1
        )
        cloud = radar.estimate(Scene(rows, 2, 512, array=radar.array).cube(seed))
        assert [one.cause for one in cloud.warnings if not one.detections.size] == []
        assert (cloud.points["doppler"] > 0.5).all()


def test_a_peak_that_is_fitted_again_inherits_the_frames_cure():
    """A few false alarms are too faint for the first fit, and too few to show the fault."""
    scene = row_of_targets("3×4", static=0, count=12)
    radar = CubeEstimator(scene.array, CHIRP, detector={"false_alarm_rate": 1e-3})
    sound, cured = (
        radar.estimate(scene.cube() * gains[:, None], ["range_azimuth"])
        for gains in (np.ones(12), np.where(np.arange(12) == 5, -1, 1))
    )
    assert "faint" in [warning.cause for warning in cured.warnings]
    for name in ("angle_deg", "power"):
        assert cured.points[name] == pytest.approx(sound.points[name], rel=1e-3)
    assert cured.range_azimuth.power_db == pytest.approx(sound.range_azimuth.power_db, abs=0.5)


@pytest.mark.parametrize("gain", [0.01, 100])
def test_the_scale_of_a_calibration_changes_no_error_bar(gain):
    cube = Scene([(40.1, 9.2, -20, 3, 25)]).cube()
    scaled = Array.mimo(TRANSMITTERS, RECEIVERS, **FIELDS, calibration=[gain] * 12)
    plain, divided = (estimate_cube(array, cube, CHIRP).points for array in (TWO_ROWS, scaled))
    assert divided["std_deg"] == pytest.approx(plain["std_deg"], rel=1e-3)


def test_a_given_noise_level_is_that_of_a_sample():
    cube = Scene([(40.1, 9.2, -20, 3, 35)]).cube()
    measured = estimate_cube(TWO_ROWS, cube, CHIRP).detections["noise_std"]
    told = estimate_cube(TWO_ROWS, cube, CHIRP, Options(noise_std=3.0)).detections["noise_std"]
    assert told == pytest.approx(3 * measured, rel=0.06)


def test_the_doppler_shift_can_be_taken_out_of_the_beat():
    scene = Scene([(40.0, 44.0, 10, 0, 40)])
    shift = 44.0 / scene.loops / CHIRP.loop_seconds / CHIRP.sample_rate_hz
    cube = scene.cube() * np.exp(2j * np.pi * shift * np.arange(scene.samples))
    left, taken = (
        estimate_cube(TWO_ROWS, cube, CHIRP, detector={"doppler_in_beat": is_in}).points["range_m"]
        for is_in in (False, True)
    )
    assert [*left, *taken] == pytest.approx(scene.bin_m * np.array([40.147, 40]), abs=0.002)


def test_peaks_that_were_left_out_are_named():
    cube = row_of_targets("3×4", static=0, count=5).cube()
    cloud = estimate_cube(RADARS["3×4"], cube, CHIRP, detector={"max_detections": 3})
    assert [warning.cause for warning in cloud.warnings] == ["too_many_detections"]


def test_one_loop_says_what_it_cannot_show():
    cloud = estimate_cube(TWO_ROWS, Scene([(40.1, 0, -20, 3, 35)], 1).cube(), CHIRP)
    assert [*cloud.points["azimuth_deg"], *cloud.points["velocity_mps"]] == pytest.approx(
        [-20, 0], abs=0.3
    )
    assert [warning.cause for warning in cloud.warnings] == ["one_loop"]


@pytest.mark.parametrize(("loops", "loss_db"), [(4, 1.0), (32, 0.2)])
def test_the_range_azimuth_map_shows_an_echo_at_its_place_with_its_power(loops, loss_db):
    """Each Doppler bin is corrected as its own, which costs a little where the bins are wide."""
    gains = np.exp(np.random.default_rng(0).normal(size=(12, 2)) @ [0.1, 1j])
    array = Array.mimo(TRANSMITTERS, RECEIVERS, **FIELDS, calibration=gains)
    scene = Scene([(40, 1, -24, 0, 40)], loops, array=array)
    cloud = estimate_cube(array, scene.cube(), CHIRP, include=["range_azimuth"])
    shown = cloud.range_azimuth
    row, column = np.unravel_index(shown.power_db.argmax(), shown.power_db.shape)
    assert (shown.azimuth_deg[row], shown.range_m[column]) == pytest.approx((-24, 40 * scene.bin_m))
    assert shown.power_db.max() == pytest.approx(
        10 * np.log10(cloud.points["power"][0]), abs=loss_db
    )


def test_a_cubes_snapshots_give_its_angles_as_a_frame():
    cube = Scene([(40.1, 9.2, -20, 3, 35), (70.6, -3, 31, -8, 30)]).cube()
    cloud = estimate_cube(TWO_ROWS, cube, CHIRP, include=["snapshots"])
    written = cloud.to_dict()["snapshots"]
    values = np.array(written["re"]) + 1j * np.array(written["im"])
    frame = estimate_frame(TWO_ROWS, values, doppler=cloud.detections["doppler"])
    assert frame.points["azimuth_deg"] == pytest.approx([-20, 31], abs=0.3)


def test_an_empty_cloud_has_every_column_and_can_be_drawn():
    empty = estimate_cube(TWO_ROWS, Scene([]).cube(), CHIRP, include=["range_doppler"])
    one = estimate_cube(TWO_ROWS, Scene([(40, 0, 0, 0, 30)]).cube(), CHIRP)
    assert (empty.points.keys(), len(empty.points["x_m"])) == (one.points.keys(), 0)
    assert "0 detections" in empty.plot().axes[0].get_title()


@pytest.mark.parametrize("path", cases.radar_cube())
def test_a_real_cube_agrees_with_a_plain_fft_chain_on_its_strong_single_targets(path):
    pairs = np.load(path)
    spectrum = np.fft.fft2(
        (pairs @ [1, 1j]) * np.outer(*[np.hanning(128)] * 2)[:, None], axes=(0, 2)
    )
    power = (np.abs(spectrum) ** 2).sum(axis=1)
    is_strong = (power == ndimage.maximum_filter(power, 3, mode="wrap")) & (
        power > 100 * np.median(power)
    )
    points = estimate_cube(REAL_RADAR, pairs, REAL_CHIRP).points
    compared = 0
    for row, column in np.argwhere(is_strong):
        doppler = np.fft.fftfreq(128)[row]
        cell = spectrum[row, :, column] * np.exp(-1j * np.pi * doppler * (np.arange(8) // 4))
        beams = np.abs(np.fft.fft(cell, 1024)) ** 2
        if not 6 <= column <= 121 or beams.max() < 0.9 * 8 * power[row, column]:
            continue
        near = np.abs(points["range_m"] / REAL_CHIRP.farthest_m * 128 - column) < 1
        near &= np.abs(points["doppler"] - doppler) * 128 < 1
        assert near.any(), (row, column)
        strongest = points["u"][near][points["power"][near].argmax()]
        assert strongest == pytest.approx(-2 * np.fft.fftfreq(1024)[beams.argmax()], abs=0.03)
        compared += 1
    assert compared >= 8
    assert (
        np.abs(points["doppler"][np.abs(points["doppler"] % 1 - 0.5) > 0.499]).max() < 0.5
    )  # Walls.


@pytest.mark.parametrize(("sign", "causes"), [({}, ["phase_sign"]), ({"phase_sign": 1}, [])])
def test_a_sign_that_was_assumed_is_named(sign, causes):
    fields = {name: value for name, value in SPEC.items() if name != "phase_sign"} | sign
    for array in (Array.mimo(**fields), ArraySpec(**fields).build()):
        cloud = estimate_cube(array, Scene([]).cube(), CHIRP)
        assert ([warning.cause for warning in cloud.warnings], array.phase_sign) == (causes, 1)
