import re
import time

import numpy as np
import pytest

from estimator import Array, InputError, direction, estimate_recording
from estimator.recording.estimate import RecordingEstimator
from tests.estimator.recording import scenes
from tests.estimator.recording.scenes import CENTRE, RATE, is_right, noise, on_the_ring, station

N = 16384


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def causes(result):
    return [(one.cause, one.channels, one.cured) for one in result.warnings]


@pytest.mark.parametrize("scene", [scenes.busy_band, scenes.faint_station])
def test_every_station_is_found_with_no_warning(rng, scene):
    samples, azimuths = scene(rng)
    result = on_the_ring(samples)
    assert is_right(result, azimuths) and result.warnings == []


@pytest.mark.parametrize("level_db", [10, 40, 80])
def test_a_station_has_its_band_power_and_snr(rng, level_db):
    samples = station(rng, N, 70, 0.2, 0.05, level_db) + noise(rng, 5, N)
    points = on_the_ring(1e12 * samples).points
    band = (np.array([points["low_hz"], points["high_hz"]]).ravel() - CENTRE) / RATE
    assert band == pytest.approx([0.175, 0.225], abs=0.006)
    assert points["power"] == pytest.approx([1e24 * 0.05 * 10 ** (level_db / 10)], rel=0.15)
    assert level_db > 40 or points["snr_db"] == pytest.approx([level_db], abs=2)


@pytest.mark.parametrize(
    ("offset", "width", "level_db"),
    [(0.12, 0.02, 20), (0.1, 0.02, 25), (0, 1, 3), (0.14, 0.02, 60)],
)
def test_neighbours_and_sharers_of_a_channel_are_told_apart(rng, offset, width, level_db):
    samples = station(rng, N, 70, 0.1, 0.02, 25) + station(rng, N, -30, offset, width, level_db)
    assert is_right(on_the_ring(samples + noise(rng, 5, N)), [70, -30])


def test_a_burst_counts_for_the_time_that_it_is_on(rng):
    is_on = abs(np.arange(4 * N) / (4 * N) - 0.4) < 0.02
    samples = station(rng, 4 * N, 70, 0.1, 0.02, 8) * is_on + noise(rng, 5, 4 * N)
    result = on_the_ring(samples)
    assert is_right(result, [70]) and result.points["snr_db"][0] > 2
    assert on_the_ring(samples, block_seconds=N / RATE).points["block"].tolist() == [1]


@pytest.mark.parametrize("wander", [0, 0.5])
def test_a_tuners_spike_is_no_station(rng, wander):
    spike = noise(rng, 5, 1) * (1 + wander * np.linspace(-1, 1, N))
    result = on_the_ring(station(rng, N, 70, 0.1, 0.02, 20) + spike + noise(rng, 5, N))
    assert is_right(result, [70]) and causes(result) == [("dc_offset", None, True)]


@pytest.mark.parametrize("offset", [0, 0.495])
def test_a_station_at_the_centre_or_the_edge_is_one_point_with_no_warning(rng, offset):
    for _ in range(4):
        result = on_the_ring(station(rng, N, 70, offset, 0.01, 25) + noise(rng, 5, N))
        assert is_right(result, [70]) and result.warnings == []


def test_an_iq_image_is_no_station_but_a_station_in_its_place_is(rng):
    samples = station(rng, N, 70, 0.1, 0.01, 50) + noise(rng, 5, N)
    result = on_the_ring(samples + 0.02 * samples.conj())
    assert is_right(result, [70]) and causes(result) == [("iq_imbalance", None, True)]
    assert is_right(on_the_ring(samples + station(rng, N, 0, -0.1, 0.01, 16)), [70, 0])


def test_tuners_of_unequal_gain_are_levelled_and_a_noisy_one_is_not(rng):
    signal, sizes = station(rng, N, 70, 0.1, 0.01, 25), np.array([[1], [3], [1], [0.4], [1]])
    result = on_the_ring(sizes * (signal + noise(rng, 5, N)))
    assert is_right(result, [70], 1) and causes(result) == [("channel_gains", None, True)]
    result = on_the_ring(signal + sizes * noise(rng, 5, N))
    assert is_right(result, [70], 1) and result.warnings == []


def test_a_moving_source_is_followed_within_its_intervals(rng):
    samples, track = scenes.passing_by(rng)
    points = on_the_ring(samples, block_seconds=100 / RATE).points
    assert points["block"].tolist() == list(range(10))
    assert np.all(scenes.apart(points["azimuth_deg"], track) < 1.96 * points["azimuth_std_deg"])
    assert points["azimuth_std_deg"].max() < 2
    whole = on_the_ring(samples)
    assert is_right(whole, [track.mean()]) and causes(whole) == [("moving_source", None, False)]


@pytest.mark.parametrize(
    ("gain", "cause"), [(-1, "inverted_channel"), (1j, "channel_phase"), (0, "dead_channel")]
)
def test_a_channels_fault_is_cured_once(rng, gain, cause):
    samples, azimuths = scenes.busy_band(rng)
    samples[2] = gain * samples[2] if gain else noise(rng, N)
    result = on_the_ring(samples)
    assert is_right(result, azimuths) and causes(result) == [(cause, (2,), True)]


def test_a_turned_channel_is_measured_finely(rng):
    for _ in range(4):
        samples, _ = scenes.busy_band(rng)
        samples[2] *= np.exp(1j * np.radians(77))
        (warning,) = on_the_ring(samples).warnings
        assert int(re.search(r"in phase by (\d+)°", warning.message)[1]) == pytest.approx(77, abs=2)


def test_a_calibration_applies_and_says_when_it_is_of_another_frequency(rng):
    gains = np.exp(2j * np.pi * rng.random(5))
    array = Array.ring(5, 0.34, frequency_hz=CENTRE, calibration=gains)
    samples = gains[:, None] * (station(rng, N, 70, 0.1, 0.02, 20) + noise(rng, 5, N))
    result = estimate_recording(array, samples, RATE)
    assert is_right(result, [70]) and result.warnings == []
    retuned = estimate_recording(array, samples, RATE, frequency_hz=1.05 * CENTRE)
    assert ("calibration_frequency", None, False) in causes(retuned)


def test_a_wide_complex_band_is_one_point_above_the_aliasing_frequency(rng):
    line = Array.uniform(6, 1.2, frequency_hz=4e6)
    scales = 1 + np.fft.fftfreq(N) * RATE / 4e6
    spectrum = np.exp(2j * np.pi * np.outer(line.positions, scales) * 0.6) * noise(rng, N)
    result = estimate_recording(line, np.fft.ifft(spectrum + 0.3 * noise(rng, 6, N)), RATE)
    assert result.points["u"] == pytest.approx([0.6], abs=0.003)


def test_the_time_allowed_ends_a_block_part_way(rng):
    def costly(share):
        until = time.thread_time() + 0.3
        while time.thread_time() < until:
            pass

    estimator = RecordingEstimator(
        scenes.RING, scenes.busy_band(rng)[0], RATE, block_seconds=N / 2 / RATE
    )
    result = estimator.estimate(progress=costly, seconds=0.3)
    assert result.points["u"].size == 0
    assert [(one.cause, one.blocks) for one in result.warnings] == [("out_of_time", (0, 1))]


def test_band_hz_picks_stations(rng):
    samples = station(rng, N, 70, 0.1, 0.02, 20) + station(rng, N, 0, -0.2, 0.02, 20)
    band = CENTRE + 1e5, CENTRE + 5e5
    assert is_right(on_the_ring(samples + noise(rng, 5, N), band_hz=band), [70])


def test_a_noise_free_tone_and_silence(rng):
    tone = scenes.RING.responses(direction(70)) * np.exp(0.3j * np.arange(4096))
    assert is_right(on_the_ring(tone), [70])
    assert on_the_ring(0 * tone).points["u"].size == 0


@pytest.mark.slow
def test_noise_alone_yields_a_point_at_the_stated_rate(rng):
    result = on_the_ring(noise(rng, 5, 400 * 2048), block_seconds=2048 / RATE, false_alarm_rate=0.1)
    assert 0.05 < len(set(result.points["block"])) / 400 < 0.2


@pytest.mark.parametrize(
    ("keywords", "field"),
    [
        ({"block_seconds": 1e-9}, "block_seconds"),
        ({"band_hz": (1e9, 2e9)}, "band_hz"),
        ({"channels": [0, 1, 2, 3, 3]}, "channels"),
        ({"speed_mps": np.nan}, "speed_mps"),
        ({"include": "spectrum"}, "include"),
        ({"samples": np.ones((4, 100), complex)}, "samples"),
        ({"samples": np.full((5, 100), np.nan * 1j)}, "samples"),
    ],
)
def test_refusals_name_the_field(keywords, field):
    with pytest.raises(InputError) as refusal:
        on_the_ring(**{"samples": np.ones((5, 100), complex)} | keywords)
    assert refusal.value.field == field
