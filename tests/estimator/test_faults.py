"""No wrong answer in silence: the figures of docs/faults.md on fewer trials, and what is said."""

import numpy as np
import pytest

from benchmarks.accuracy import faults
from benchmarks.accuracy import faulty_records as records
from estimator import Array, Estimator, direction, estimate
from estimator.array.response import Response
from estimator.array.rows import row_length
from estimator.numerics.budget import Budget
from tests import cases
from tests.estimator.signals import codes, found, noise, received
from tests.marks import slow, with_slow

LINE = Array.uniform(12)


def causes(result):
    return {warning.cause: warning.channels for warning in result.warnings}


@pytest.mark.parametrize("kind", with_slow(records.CURED, "each tuner's own offset"))
def test_what_the_data_can_settle_is_cured(kind):
    shares = faults.shares(records.CURED[kind], 36)
    assert shares.right >= 85 and shares.silent <= 10


@pytest.mark.parametrize("kind", records.LISTED)
def test_what_cannot_be_vouched_for_is_listed(kind):
    shares = faults.shares(records.LISTED[kind], 120)
    assert shares.listed >= 85 and shares.silent <= 10


@pytest.mark.parametrize("kind", records.WARNED)
def test_what_cannot_be_cured_is_warned_of(kind):
    assert faults.shares(records.WARNED[kind], 36).silent <= 10


@pytest.mark.parametrize("kind", records.SOUND)
def test_sound_data_are_seldom_wrong_or_warned(kind):
    assert faults.shares(records.SOUND[kind], 300).troubled <= 5


def test_a_true_pair_of_coherent_targets_stays_a_pair():
    assert faults.shares(records.PAIRS, 200).right >= 85


@pytest.mark.parametrize(("sensors", "snapshots"), [(8, 1), slow(16, 1), (8, 100)])
def test_noise_alone_gives_no_source_and_no_warning(sensors, snapshots):
    assert faults.noise_alone(sensors, snapshots, 300) <= 4


@pytest.mark.parametrize("snapshots", [1, 40])
@pytest.mark.parametrize(
    ("cause", "channels", "spoil"),
    [
        ("inverted_channel", (3,), lambda data: data[3].__imul__(-1)),
        ("channel_gain", (7,), lambda data: data[7].__imul__(1.5j)),
        ("channel_order", (2, 9), lambda data: data.__setitem__([2, 9], data[[9, 2]])),
    ],
)
def test_a_faulty_channel_is_named_beside_two_sources(cause, channels, spoil, snapshots):
    data = received(LINE.positions, [-0.3, 0.45], 0.02, snapshots, sizes=[1, 0.7]).reshape(12, -1)
    spoil(data)
    result = estimate(LINE, data)
    assert causes(result) == {cause: channels}
    assert found(result) == pytest.approx([-0.3, 0.45], abs=3e-3)


def test_a_fitted_transmitter_phase_is_named_and_its_error_bar_is_that_of_the_receivers():
    generator, held, named = np.random.default_rng(0), [], []
    for _ in range(200):
        array, data, [u] = records.transmitter_phase(generator, 2, 70, 1)
        result = estimate(array, data)
        named.append(causes(result).get("transmitter_gains") == (4, 5, 6, 7))
        source = result.sources[0]
        held.append(abs(source.angle_deg - np.degrees(np.arcsin(u))) < 1.96 * source.std_deg)
    assert np.mean(named) > 0.97
    assert 0.9 < np.mean(held) < 0.99


TWO_ROWS = Array.mimo([(0, 0, 0), (0, 1, 0.5), (0, 2, 0)], np.arange(4) / 2)


@pytest.mark.parametrize(
    ("array", "length"),
    [
        (Array.panel(3, 6), 6),
        (TWO_ROWS, 4),
        (Array.mimo([(0, 0, 0), (0, 2, 0), (0, 1, 0.5)], np.arange(4) / 2), 4),
        (LINE, 0),
        (Array.ring(8, 0.6), 0),
        (Array(Array.panel(4, 4).points[np.arange(16) != 5]), 0),
    ],
)
def test_rows_are_read_from_plain_positions(array, length):
    assert row_length(array.points) == length


@pytest.mark.parametrize(
    ("cause", "spread"), [("transmitter_gains", np.repeat), ("receiver_gains", np.tile)]
)
def test_phases_by_row_or_column_of_a_panel_make_no_ghost(cause, spread):
    panel, gains = Array.panel(4, 4), spread(np.exp([0.4j, -0.4j, -0.4j, 0.4j]), 4)
    data = gains * panel.responses(direction(20, -10)).ravel()
    result = estimate(panel, data + 0.03 * noise(np.random.default_rng(0), 16))
    [source] = result.sources
    assert cause in causes(result)
    assert abs(source.azimuth_deg - 20) < min(3 * source.azimuth_std_deg, 5)
    assert abs(source.elevation_deg + 10) < min(3 * source.elevation_std_deg, 5)


def test_an_inverted_channel_seldom_hides_two_sources_of_unknown_noise():
    generator, counted = np.random.default_rng(0), []
    for channel in range(60):
        angles = generator.uniform([[-50, 10], [-20, -20]], [[-10, 50], [20, 20]])
        data = TWO_ROWS.responses(direction(*angles)) @ np.exp(2j * np.pi * generator.random(2))
        data[channel % 12] *= -1
        result = estimate(TWO_ROWS, data + 0.05 * noise(generator, 12))
        counted.append(len(result.sources) == 2)
    assert np.mean(counted) >= 0.9


def test_a_source_under_the_calibration_floor_is_a_candidate():
    result = estimate(LINE, received(LINE.positions, [-0.3, 0.45], 1e-3, sizes=[1, 0.03]))
    [candidate] = result.candidates
    assert (found(result), candidate.cause) == (
        pytest.approx([-0.3], abs=2e-3),
        "calibration_floor",
    )
    assert (candidate.u, candidate.power) == pytest.approx((0.45, 9e-4), rel=0.03)


def test_a_weak_source_just_opposite_a_strong_one_may_be_its_image():
    data = received(LINE.positions, [0.4], 0.01)
    assert "conjugate_image" in causes(estimate(LINE, data + 0.15 * data.conj()))


def test_errors_that_a_calibration_measured_widen_the_bar_and_raise_no_fault():
    radar = Array.mimo([0, 2], np.arange(4) / 2)
    known, generator = radar.with_response(Response(error=0.2)), np.random.default_rng(0)
    results = []
    for _ in range(100):
        gains = np.tile(1 + 0.15 * noise(generator, 4), 2)
        results.append(
            estimate(known, gains * received(radar.positions, [0.3], 1e-3), noise_std=1e-3)
        )
    assert np.mean([bool(result.warnings) for result in results]) <= 0.1
    assert min(result.sources[0].std_deg for result in results) > 0.3


@pytest.mark.parametrize("method", ["taylor2", "ml", "bartlett"])
def test_a_spent_budget_gives_the_best_fit_so_far_and_says_so(method):
    line, truth = Array.uniform(64), np.linspace(-0.8, 0.8, 9)
    data, budget = received(line.positions, truth, 0.05), Budget(5e-4)
    result = Estimator(line, method=method, noise_std=0.05).estimate(data, budget=budget)
    assert (result.diagnostics.status, "not_converged" in codes(result)) == ("not_converged", True)
    assert 0 < len(result.sources) < 9
    assert np.abs(np.subtract.outer(found(result), truth)).min(axis=1).max() < 0.01
    assert budget.seconds > -5e-3


@cases.needs("frame/cube.npy")
def test_no_strong_cell_of_a_real_frame_comes_back_bare():
    cube = np.load(cases.FOLDER / "frame/cube.npy") @ [1, 1j] * np.hanning(128)
    cells = np.fft.fft2(cube * np.hanning(128)[:, None, None], axes=(0, 2))[:, :, 6:122]
    power, estimator = (np.abs(cells) ** 2).sum(axis=1), Estimator(Array.uniform(8))
    results = [
        estimator.estimate(cell)
        for cell in cells.swapaxes(1, 2)[power > 10**1.5 * np.median(power)]
    ]
    assert len(results) == 422
    assert all(result.sources or result.candidates for result in results)


def test_a_noise_level_far_above_the_data_is_not_believed_in_silence():
    data = received(LINE.positions, [0.3], 0.1)
    assert "noise_overstated" in causes(estimate(LINE, data, noise_std=10))
    assert causes(estimate(LINE, received(LINE.positions, [], 1), noise_std=1.2)) == {}
