import numpy as np
import pytest

from estimator import Array, Measurement
from estimator.impairments.record import condition, single_snapshot_caveats
from tests.estimator.impairments.record import records
from tests.estimator.impairments.record.records import noise

TRIALS = 10
SIZES = [(8, 200, 1), (12, 500, 2), (24, 100, 1)]
CURED = {
    records.real: {"real_samples"},
    records.burst: {"burst"},
    records.imbalanced: {"iq_imbalance"},
    records.imbalanced_by_channel: {"iq_imbalance"},
    records.oversampled: {"oversampled"},
    records.noisy_channel: {"noisy_channel"},
    records.unequal_noise: {"noisy_channel", "unequal_noise"},
    records.coloured: {"coloured_noise"},
    records.out_of_step: {"channel_delay"},
}
WARNED = {
    records.clipped: "clipping",
    records.offset: "dc_offset",
    records.offset_by_channel: "dc_offset",
    records.wideband: "wideband",
    records.moving: "moving_source",
}


def conditioned(array, values):
    return condition(array, Measurement.from_snapshots(values))


def causes(result):
    return {c.cause for c in result.caveats} | {cause for _, cause in result.suspect_waveforms}


def signals_left(result):
    """Eigenvalues well beyond the edge of the Marchenko–Pastur law."""
    data, shape = result.measurement, result.noise_covariance
    covariance = data.values if data.kind == "covariance" else data.values @ data.values.conj().T
    if shape is not None:
        covariance = np.linalg.solve(np.diag(shape) if shape.ndim == 1 else shape, covariance)
    powers = np.sort(np.linalg.eigvals(covariance).real)[::-1][: data.snapshot_count]
    ratio = min(data.sensors, data.snapshot_count) / max(data.sensors, data.snapshot_count)
    return np.sum(powers > 1.2 * (1 + ratio**0.5) ** 2 * powers[2:].mean())


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("fault", CURED, ids=lambda fault: fault.__name__)
def test_a_cure_is_named_and_leaves_only_the_sources(fault, size):
    rng = np.random.default_rng(1)
    results = [conditioned(*fault(rng, *size)) for _ in range(TRIALS)]
    assert sum(bool(causes(r) & CURED[fault]) for r in results) >= 8
    assert sum(signals_left(r) == size[2] for r in results) >= 9


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("fault", WARNED, ids=lambda fault: fault.__name__)
def test_a_fault_is_named(fault, size):
    rng = np.random.default_rng(2)
    assert sum(WARNED[fault] in causes(conditioned(*fault(rng, *size))) for _ in range(TRIALS)) >= 8


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(records.scattered, "spread_source"), (records.oddly_coloured, "clutter")],
)
def test_a_covariance_gets_the_tests_that_apply(fault, cause):
    rng, found = np.random.default_rng(3), 0
    for _ in range(TRIALS):
        array, values = fault(rng, 16, 500, 1)
        covariance = Measurement.from_covariance(values @ values.conj().T / 500, 500)
        found += cause in causes(condition(array, covariance))
    assert found >= 9


@pytest.mark.slow
def test_clean_records_of_any_sort_are_seldom_touched():
    rng = np.random.default_rng(4)
    touched = [
        bool(causes(conditioned(*records.clean(rng, waveform))))
        for waveform in records.WAVEFORMS
        for _ in range(120)
    ]
    assert np.mean(touched) <= 0.015


@pytest.mark.parametrize("fault", [records.oversampled, records.noisy_channel, records.coloured])
def test_noise_alone_is_cured_in_silence(fault):
    rng = np.random.default_rng(5)
    results = [conditioned(*fault(rng, 6, 1000, 0)) for _ in range(TRIALS)]
    assert not any(causes(result) or signals_left(result) for result in results)


def test_the_noisy_channel_is_named_beside_a_silent_one():
    array, values = records.noisy_channel(np.random.default_rng(6), 8, 2000, 1)
    values[0] = 0
    result = conditioned(array, values)
    assert [caveat.channels for caveat in result.caveats] == [(1,)]
    variances = result.noise_covariance
    assert variances[1] / variances[2:].mean() == pytest.approx((1.6**2 + 0.25) / 0.25, rel=0.15)


def test_a_given_noise_covariance_is_respected():
    array, values = records.noisy_channel(np.random.default_rng(7), 8, 500, 1)
    told = Array(array.positions, noise_covariance=[0.25, 2.81, *[0.25] * 6])
    result = conditioned(told, values)
    assert (result.caveats, result.noise_covariance) == ([], None)


def test_loops_keep_their_times_and_what_was_told():
    array = Array.mimo([0, 2], np.arange(4) / 2, slots=[0, 1], frequency_hz=77e9)
    _, values = records.scene(np.random.default_rng(8), 8, 64)
    values[:4, 20] += 30
    cured = condition(array, Measurement.from_snapshots(values).told(range_m=3)).measurement
    assert (cured.snapshot_count, cured.range_m) == (63, 3)
    values[:, 20] = 0
    np.testing.assert_allclose(cured.values, values)


@pytest.mark.parametrize(("on", "beside"), [(3, 0), (40, 1)])
def test_a_pulsed_source_is_kept(on, beside):
    rng = np.random.default_rng(9)
    array, values = records.scene(rng, 8, 200, count=beside)
    values[:, :on] += 5 * array.steering([0.05]) * noise(rng, on)
    assert conditioned(array, values).measurement.snapshot_count == 200


@pytest.mark.parametrize("scale", [1e-280, 1e55])
def test_the_scale_changes_nothing(scale):
    array, values = records.imbalanced(np.random.default_rng(10), 8, 200, 1)
    assert causes(conditioned(array, values * scale)) == {"iq_imbalance"}


def flagged(values):
    return {caveat.cause: mask.mean() for caveat, mask in single_snapshot_caveats(values)}


@pytest.mark.parametrize("size", [4, 8, 16, 86])
def test_single_snapshots_show_rails_and_real_samples(size):
    rng = np.random.default_rng(11)
    waves = Array.uniform(size).steering(rng.uniform(-1, 1, 1000)).T * records.tones(rng, 1000, 1)
    values = waves + 0.03 * noise(rng, 1000, size)
    assert flagged(values) == {}
    for full_scale in (20, 120, 2000):
        assert flagged(np.round(values * full_scale)).get("clipping", 0) < 0.01
    assert flagged(values.real + 0j)["real_samples"] == 1
    for rails in ((-2048, 2047), (-2000.5, 2000.5)):
        counts = np.round(values.view(float) * 4000).clip(*rails).view(complex)
        assert flagged(counts)["clipping"] > (0.6 if size == 4 else 0.9)


def test_exact_snapshots_raise_nothing():
    assert flagged(np.array([[1, 1, 1, 1], [1, 1j, -1, -1j], [1, -1, 1, -1], [0, 0, 0, 0]])) == {}
    for size in (4, 8, 12, 16):
        array = Array.uniform(size)
        waves = array.steering(np.arange(-12, 13) / 12).T
        assert flagged(waves) == {}
        assert "clipping" not in flagged(waves + array.steering([0.5]).T)


@pytest.mark.parametrize(
    ("places", "count"), [([0, 1, 2, 3], 3), ([0, 1, 4, 6], 5), ([0, 1, 2, 3, 7, 11], 8)]
)
def test_weak_sources_that_fill_an_array_are_not_taken_for_noise(places, count):
    rng, array, touched = np.random.default_rng(12), Array(np.array(places) / 2), 0
    for _ in range(40):
        sines = np.linspace(-0.8, 0.8, count) + rng.uniform(-0.05, 0.05, count)
        values = array.steering(sines) @ noise(rng, count, 200) + noise(rng, array.size, 200)
        touched += bool(causes(conditioned(array, values)))
    assert touched <= 1


def test_any_late_channel_is_found_beside_two_sources():
    rng = np.random.default_rng(13)
    for late in range(12):
        array, values = records.scene(rng, 12, 300, count=2)
        values[late] = np.roll(values[late], 2)
        [caveat] = conditioned(array, values).caveats
        assert (caveat.cause, caveat.channels) == ("channel_delay", (late,))


def test_a_spread_source_is_named_beside_another():
    rng = np.random.default_rng(14)
    results = [conditioned(*records.scattered(rng, 12, 300, 2)) for _ in range(TRIALS)]
    assert sum("spread_source" in causes(result) for result in results) >= 8
