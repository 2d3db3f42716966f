"""The chain up to the angles: FFTs, CFAR, sidelobes, interpolation, clutter and bursts."""

import numpy as np
import pytest

from estimator import Array, InputError
from estimator.radar.axis import hann_axis
from estimator.radar.chirp import Chirp, Detector
from estimator.radar.detections import detect
from tests.estimator.radar.scenes import CHIRP, FIELDS, RECEIVERS, TRANSMITTERS, TWO_ROWS, Scene

THREE = [(20.3, 4.4, 10, 0, 30), (51.5, -9.5, -30, 5, 25), (90.8, 0, 40, -5, 35)]


def found(cube, array=TWO_ROWS, chirp=CHIRP, **detector):
    return detect(cube, array, chirp, Detector(**detector))


def assert_all_and_only(scene, detections, within=0.1):
    off = scene.bins_off(detections.peaks)
    assert len(off) == len(scene.rows)
    assert off.min(axis=0).max() < within


@pytest.mark.parametrize(
    ("size", "removes_mean"), [(1, 0), (2, 0), (5, 0), (4, 1), (33, 1), (64, 0)]
)
def test_the_closed_form_response_is_that_of_a_dft(size, removes_mean):
    axis, bins = hann_axis(size, removes_mean), np.arange(-2, size + 2)
    for frequency in (0.0, 0.37, 1.0, size - 1.2):
        tone = np.exp(2j * np.pi * frequency * (np.arange(size) - (size - 1) / 2) / size)
        spectrum = np.fft.fft(axis.window * (tone - removes_mean * (axis.window @ tone)))
        expected = spectrum[bins % size] * axis.centring(bins)
        assert axis.response(bins, np.array(frequency)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("loops", [1, 2, 3, 8, 31, 64])
def test_a_few_loops_or_many(loops):
    scene = Scene([(r, d * loops / 32, *rest) for r, d, *rest in THREE], loops, 125)
    assert_all_and_only(scene, found(scene.cube()))


def test_among_very_many_loops_the_peaks_of_near_noise_crowd_out_no_echo():
    array = Array.uniform(2, frequency_hz=77e9)
    rows = [(8.3, 2200.4, 10, 0, 30), (40.5, -6000.5, -30, 0, 25), (60.8, 0, 40, 0, 35)]
    scene = Scene(rows, 20_000, 96, array)
    assert_all_and_only(scene, found(scene.cube(), array, false_alarm_rate=1e-9))


def test_hundreds_of_echoes_lose_the_same_leakage_as_if_each_were_set_against_all(monkeypatch):
    """Pairs four bins apart, of which one straddles the map's ends."""
    places = [(r + 0.4, d + 0.5) for r in (12, 32, 52) for d in range(-1002, 998, 20)]
    rows = [(r, d + apart, 0, 0, db) for r, d in places for apart, db in ((0, 50), (4, 40))]
    array = Array.uniform(2, frequency_hz=77e9)
    scene = Scene(rows, 2000, 64, array)
    in_blocks = found(cube := scene.cube(), array, false_alarm_rate=1e-8)
    assert_all_and_only(scene, in_blocks)
    monkeypatch.setattr("estimator.radar.peaks._BLOCK", 10_000)
    at_once = found(cube, array, false_alarm_rate=1e-8)
    assert np.abs(in_blocks.values - at_once.values).max() < 0.01 * at_once.noise_std.min()


@pytest.mark.parametrize(
    ("channels", "loops", "rate", "gains"),
    [
        (2, 64, 1e-3, 1),
        (12, 64, 1e-4, 1),
        (12, 2, 1e-2, 1),
        (4, 64, 1e-3, [1, 3, 0, 0.5]),
        (4, 6000, 1e-4, 1),
    ],
)
def test_noise_alone_passes_at_the_stated_rate(channels, loops, rate, gains):
    array, generator = Array.uniform(channels, frequency_hz=77e9), np.random.default_rng(1)
    cubes, passed = round(150 / (rate * loops * 128)), 0
    for _ in range(cubes):
        noise = generator.standard_normal((loops, channels, 128, 2), np.float32)
        detections = found(noise * np.reshape(gains, (-1, 1, 1)), array, false_alarm_rate=rate)
        passed += len(detections.values)
        assert not detections.warnings
    assert 0.7 < passed / (cubes * rate * loops * 128) < 1.4


def test_correlated_noise_is_whitened_by_its_covariance():
    mixing = np.eye(4) + 0.9
    noise = mixing @ (np.random.default_rng(2).normal(size=(256, 4, 256, 2)) @ [1, 1j])
    told = Array.uniform(4, frequency_hz=77e9, noise_covariance=mixing @ mixing)
    assert 45 < len(found(noise, told, false_alarm_rate=1e-3).values) < 90


def test_the_noise_level_is_that_of_the_values():
    scene, errors = Scene(THREE), []
    clean = found(scene.cube(5, noise_std=0)).values
    for seed in range(15):
        noise = Scene([]).cube(seed)
        noisy = found(scene.cube(5, noise_std=0) + noise)
        errors.append((noisy.values - clean) / noisy.noise_std[:, None])
        assert noisy.noise_std.mean() < 1.5 / np.sqrt(32 * 128)  # Under that of one Hann cell.
    assert np.mean(np.abs(errors) ** 2) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("noise_std", [0, 1])
@pytest.mark.parametrize("seed", range(3))
def test_a_huge_echo_raises_no_ghost_and_hides_no_neighbour(seed, noise_std):
    huge = (60.1 + 0.2 * seed, 3.5, 0, 0, 85)
    scene = Scene([huge, (72.4, -6.2, 30, 0, 20), (100.0, 3.5, -20, 0, 22)], 64)
    assert_all_and_only(scene, found(scene.cube(seed, noise_std)))


def test_a_neighbours_leakage_is_taken_out():
    weak, strong = (40.2, 5.1, -25, 0, 30), (43.6, 5.3, 20, 0, 45)
    together, alone = (found(Scene(rows).cube(noise_std=0.01)) for rows in ([weak, strong], [weak]))
    assert together.values[0] == pytest.approx(alone.values[0], rel=0.02)
    assert together.peaks.range == pytest.approx([40.2, 43.6], abs=0.02)


def test_phase_noise_along_a_strong_echos_range_bin_is_no_target():
    scene = Scene([(30.2, 0, 5, 0, 75), (70.4, 11.3, 0, 0, 22)], 64)
    jitter = np.exp(0.02j * np.random.default_rng(0).normal(size=(64, 3, 1))).repeat(4, axis=1)
    assert_all_and_only(scene, found(scene.cube() * jitter))


def test_clutter_is_kept_unless_asked_and_a_slow_mover_beside_it_is_then_seen():
    wall, slow = (50.2, 0, 0, 0, 70), (50.6, 0.8, 20, 0, 35)
    cube = Scene([wall, slow, THREE[0]]).cube()
    assert_all_and_only(Scene([wall, THREE[0]]), found(cube))
    assert_all_and_only(Scene([slow, THREE[0]]), found(cube, remove_clutter=True))


def test_real_samples_on_an_offset_have_no_images():
    scene = Scene([(2.2, 3.0, 0, 0, 40), *THREE[:2]])
    counts = np.round(2048 + 20 * scene.cube().real).astype(np.uint16)
    assert_all_and_only(scene, found(counts))


def test_a_falling_sweep_has_the_same_ranges():
    falling = CHIRP.model_copy(update={"slope_hz_per_s": -60e12})
    scene = Scene(THREE, chirp=falling)
    assert_all_and_only(scene, found(scene.cube(), chirp=falling))


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_any_scale(scale):
    cube = Scene(THREE).cube().astype(complex)
    assert found(cube * scale).values / scale == pytest.approx(found(cube).values, rel=1e-3)


def test_limits_on_range_and_on_the_number_of_detections():
    scene = Scene(THREE)
    limited = found(scene.cube(), min_range_m=21 * scene.bin_m, max_range_m=90 * scene.bin_m)
    assert_all_and_only(Scene(THREE[1]), limited)
    few = found(scene.cube(), max_detections=2)
    assert_all_and_only(Scene(THREE[::2]), few)
    assert few.is_cut and not limited.is_cut


@pytest.mark.parametrize(("loops", "share"), [(32, 0.1), (32, 1.0), (4, 0.5)])
def test_bursts_are_blanked_and_named(loops, share):
    scene = Scene(
        [(r, d * loops / 32, *rest) for r, d, *rest in THREE] + [(70, 1, 0, 0, 50)], loops
    )
    cube, generator = scene.cube(), np.random.default_rng(3)
    clean = found(cube)
    for loop, turn in np.argwhere(generator.random((loops, 3)) < share):
        start, sweep = generator.integers(118), np.exp(0.3j * np.arange(-5, 5) ** 2)
        burst = 500 * np.outer(1j ** (0.7 * np.arange(4)), sweep) * 1j ** (4 * generator.random())
        cube[loop, 4 * turn : 4 * turn + 4, start : start + 10] += burst
    before, mended = cube.copy(), found(cube)
    assert_all_and_only(scene, mended)
    assert (mended.noise_std < 1.5 * clean.noise_std).all()
    assert [warning.cause for warning in mended.warnings] == ["interference"]
    left_in = found(cube, blank_bursts=False).map.power
    assert np.median(left_in) > 25 * np.median(clean.map.power)
    assert np.array_equal(cube, before)


@pytest.mark.parametrize("cycles", [0.3, 0.8, 1.4])
def test_an_echo_that_crosses_range_bins_is_one_detection_at_mid_frame(cycles):
    """The whole phase is the path times the frequency of the moment, over 3.8 GHz."""
    loop, sample = np.ogrid[-63.5:64, -127.5:128]
    for offset in (0.0, 0.25, 0.45):
        doppler = (round(cycles * 128) + offset) / 128
        phase = (60 + offset) * sample / 256 + doppler * loop * (1 + 0.049 * sample / 256)
        cube = np.exp(2j * np.pi * phase)[:, np.newaxis] + Scene([], 128, 256).cube()
        scene = Scene([(60 + offset, doppler * 128, 0, 0, 0)], 128, 256)
        assert_all_and_only(scene, found(cube), within=0.2)


def test_clipping_is_named():
    counts = (
        (Scene([(30.3, 2, 0, 0, 80)]).cube() * 10).view(np.float32).reshape(32, 12, 128, 2).round()
    )
    assert found(counts).warnings == []
    assert [one.cause for one in found(counts.clip(-2048, 2047)).warnings] == ["clipping"]
    assert [one.cause for one in found(counts.clip(-2000, 2000)).warnings] == ["clipping"]
    unsigned = counts[..., 0] - counts.min() + 1
    assert "clipping" not in [one.cause for one in found(unsigned).warnings]


def test_a_silent_cube_says_so():
    silent = found(np.zeros((4, 12, 32)))
    assert (len(silent.values), [one.cause for one in silent.warnings]) == (0, ["no_signal"])


@pytest.mark.parametrize(
    ("cube", "detector", "field", "words"),
    [
        (np.ones((12, 64)), {}, "cube", "not 12×64"),
        (np.ones((96, 4, 64)), {}, "cube", "reshape it to loops × 12"),
        (np.ones((12, 32, 64)), {}, "cube", "axis 0 would fit"),
        (np.ones((8, 12, 4)), {}, "cube", "4 samples a chirp"),
        (np.full((2, 12, 32), np.nan), {}, "cube", "Sample 0 of channel 0 in loop 0"),
        (np.ones((2, 12, 32)), {"remove_clutter": True}, "detector.remove_clutter", "2 loops"),
        (np.ones((2, 12, 32)), {"min_range_m": 25}, "detector.min_range_m", "9.993 m"),
    ],
)
def test_refusals(cube, detector, field, words):
    with pytest.raises(InputError, match=words) as refusal:
        found(cube, **detector)
    assert refusal.value.field == field


def test_a_sample_rate_in_kilohertz_is_blamed():
    chirp = Chirp(slope_hz_per_s=60e12, sample_rate_hz=8000, loop_seconds=1e-4)
    with pytest.raises(InputError, match="in hertz"):
        found(np.ones((2, 12, 128)), Array.mimo(TRANSMITTERS, RECEIVERS, **FIELDS), chirp)
