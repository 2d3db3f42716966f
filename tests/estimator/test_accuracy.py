"""The figures of docs/accuracy.md, on fewer trials."""

import numpy as np
import pytest

from benchmarks.accuracy import counting, efficiency, hard_scenes
from estimator import InputError, Measurement, Options, estimate
from tests.estimator.signals import codes, found, half_waves, noise, received, run
from tests.marks import slow, with_slow

NESTED = half_waves([0, 1, 2, 3, 7, 11])
COPRIME = half_waves([0, 3, 5, 6, 9, 10, 12, 15, 20, 25])


@pytest.mark.parametrize(
    "scene",
    with_slow(efficiency.SCENES, "100 snapshots, coherent, 0 dB", "100 snapshots, coherent, 40 dB"),
)
def test_the_error_is_within_half_a_decibel_of_the_bound(scene):
    assert abs(efficiency.excess_db(scene, 300)) <= 0.5


@pytest.mark.parametrize("snapshots", with_slow(counting.SNAPSHOTS, 50))
@pytest.mark.parametrize("sensors", with_slow(counting.SENSORS, 16, 32))
def test_the_count_and_the_error_bars(sensors, snapshots):
    groups = [counting.blind(sensors, snapshots, count, 300) for count in (1, 2, 3)]
    assert min(map(counting.count_rate, groups)) >= 95
    assert 92 <= counting.coverage([trial for group in groups for trial in group]) <= 98
    assert counting.false_alarms(sensors, snapshots, 500) <= 2


@pytest.mark.parametrize(
    ("noise_std", "snapshots"), [slow(None, 1), slow(None, 20), (0.1, 1), slow(0.1, 20)]
)
def test_the_false_alarm_rate_is_the_one_asked_for(noise_std, snapshots):
    options = Options(false_alarm_rate=0.1, noise_std=noise_std)
    assert 7 <= counting.false_alarms(16, snapshots, 1000, options) <= 13


@pytest.mark.slow
def test_an_ideal_array_shows_weak_and_close_sources():
    assert hard_scenes.weak_source(300) >= 95
    assert hard_scenes.close_pair(300) >= 95


@pytest.mark.parametrize("snapshots", [1, 128])
def test_calibration_errors_make_no_ghosts_and_widen_the_error_bar(snapshots):
    trials = hard_scenes.miscalibrated(16, snapshots, 300)
    assert counting.count_rate(trials) >= 90
    assert counting.coverage(trials) >= 85


def test_eight_sources_on_six_nested_sensors():
    assert hard_scenes.crowd(20) == 100


@pytest.mark.parametrize("sources", [12, None])
def test_twelve_sources_on_ten_coprime_sensors(sources):
    u = np.linspace(-0.85, 0.8, 12)
    result = run(COPRIME, received(COPRIME, u, 0.3, 2000), sources=sources)
    assert found(result) == pytest.approx(u, abs=0.005)
    assert result.diagnostics.refinement == "coarray"


@pytest.mark.parametrize(("snapshots", "sources", "most"), [(1, 4, 3), (500, 12, 11)])
def test_more_sources_than_can_be_identified_are_refused(snapshots, sources, most):
    with pytest.raises(InputError, match=f"estimator.sources: taylor2 can identify {most} "):
        run(NESTED, received(NESTED, [0.1], snapshots=snapshots), sources=sources)


@pytest.mark.parametrize(("sensors", "count"), [(32, 12), (86, 15)])
def test_many_equal_sources_are_counted_though_each_looks_like_noise(sensors, count):
    for trial in counting.blind(sensors, 1, count, 10):
        assert trial.count_is_right


def test_coherent_sources_are_counted():
    line, u = half_waves(12), [-0.5, 0.1, 0.4]
    result = run(line, received(line, u, 0.1, 50, coherent=True))
    assert found(result) == pytest.approx(u, abs=2e-3)
    assert result.noise_std == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize("shape", [(8,), (8, 20)])
@pytest.mark.parametrize("method", ["taylor2", "music"])
def test_silence_has_no_source(shape, method):
    result = run(half_waves(8), np.zeros(shape), ["spectrum"], method=method)
    assert (result.sources, result.noise_std) == ([], 0)
    assert not result.spectrum.power.any()


def test_silence_keeps_the_noise_level_that_came_with_it():
    silence = Measurement.from_snapshot(np.zeros(8)).told(noise_std=0.2)
    assert estimate(half_waves(8), silence).noise_std == 0.2


@pytest.mark.parametrize("sources", [None, 2, 3])
@pytest.mark.parametrize("calibration_error", [0, 0.08])
def test_a_pair_never_collapses(sources, calibration_error):
    """A slope in the gains is what two opposite sources at one angle imitate best."""
    line = half_waves(8)
    for seed in range(100):
        gains = 1 + 0.05 * noise(np.random.default_rng(seed), 8) + 0.1 * (line - line.mean())
        data = gains * received(line, [0.2], 0.003, seed=seed)
        result = run(line, data, sources=sources, calibration_error=calibration_error)
        strongest = max(source.power for source in result.sources)
        assert strongest < (8 if calibration_error else 40) * 1.5
        assert strongest < 2 or "sources_too_close" in codes(result)


def test_a_curved_wavefront_seldom_splits_a_source_into_two_strong_ones():
    """The errors come to twice the default calibration_error, so a weak companion may show."""
    line, splits = half_waves(32), 0
    bend = np.exp(0.5j * np.linspace(-1, 1, 32) ** 2)
    for seed in range(100):
        gains = bend * (1 + 0.08 * noise(np.random.default_rng(seed), 32))
        result = run(line, gains * received(line, [0.12], 0.01, seed=seed + 1000))
        *others, strongest = sorted(source.power for source in result.sources)
        if max(others, default=0) > strongest / 10:
            splits += 1
            assert "sources_too_close" in codes(result)
    assert splits <= 10
