"""Each fixed fault of the catalogue is named and cured: in one cell, a record, and a frame."""

import numpy as np
import pytest

from estimator import Array, FrameEstimator, direction, estimate, estimate_frame
from estimator.impairments import catalogue
from estimator.impairments.catalogue import FAULTS, Fault
from estimator.impairments.hypotheses import Hypothesis
from estimator.reporting import wording
from estimator.result import Wording
from tests.estimator.signals import noise

LINE, RING, PANEL = Array.uniform(12), Array.ring(10, 0.6), Array.panel(4, 4)
RADAR = Array.mimo([0, 2, 4], np.arange(4) / 2)
CHANNELS = np.arange(12)
SNAKE = np.arange(16).reshape(4, 4)
SNAKE[1::2] = SNAKE[1::2, ::-1]


def times(gains):
    return lambda data: data * np.reshape(gains, (-1, 1))


# The array, what the fault does to its data, and the channels that must be named.
SPOILT = {
    "dead_channel": (LINE, times(CHANNELS != 4), (4,)),
    "inverted_channel": (RADAR, times(np.where(CHANNELS == 5, -1, 1)), (5,)),
    "channel_gain": (LINE, times(np.where(CHANNELS == 7, 1.4j, 1)), (7,)),
    "channel_order": (LINE, lambda data: data[[0, 1, 9, *range(3, 9), 2, 10, 11]], (2, 9)),
    "row_order": (PANEL, lambda data: data[SNAKE.ravel()], (4, 5, 6, 7, 12, 13, 14, 15)),
    "transmitter_gains": (RADAR, times(np.repeat([1, np.exp(1.5j), 1], 4)), (4, 5, 6, 7)),
    "receiver_gains": (RADAR, times(np.tile([1, 1.5, 0.9 - 0.1j, 1 + 0.1j], 3)), (1, 5, 9)),
    "antenna_gains": (RADAR, times(np.kron([1, 1.2, 0.85], [1, 0.85, 1.15, 0.9 - 0.1j])), ...),
    "chip_gains": (LINE, times(np.repeat([1, np.exp(2j)], 6)), tuple(range(6, 12))),
    "taper": (LINE, times(np.hamming(12)), ...),
    "element_pattern": (RING, times(1 + RING.points @ direction(25, 0).ravel()), None),
}


def one_source(generator, array, azimuth, snapshots):
    return array.responses(direction(azimuth, 0)) * np.exp(2j * np.pi * generator.random(snapshots))


def faults_named(frame):
    causes = {fault.wording.cause for fault in FAULTS}
    return [warning for warning in frame.warnings if warning.cause in causes]


def test_every_fault_with_hypotheses_is_tested_here():
    layouts = [catalogue.layout_of(array) for array in (LINE, RING, PANEL, RADAR)]
    listed = {fault.wording.cause for fault in FAULTS if any(map(fault.hypotheses, layouts))}
    assert listed == SPOILT.keys()


@pytest.mark.parametrize("snapshots", [1, 30])
@pytest.mark.parametrize("cause", SPOILT)
def test_a_fault_is_named_and_cured(cause, snapshots):
    (array, spoil, channels), generator = SPOILT[cause], np.random.default_rng(0)
    data = spoil(one_source(generator, array, 25, snapshots))
    result = estimate(array, data + 0.02 * noise(generator, *data.shape))
    [warning], [source] = result.warnings, result.sources
    assert (warning.cause, warning.cured) == (cause, True)
    assert channels is ... or warning.channels == channels
    assert source.angle_deg == pytest.approx(25, abs=max(3 * source.std_deg, 0.5))
    assert source.confidence > 0.9


@pytest.mark.parametrize("clutter", [0, 0.4])
@pytest.mark.parametrize("cause", sorted(SPOILT.keys() - {"element_pattern", "antenna_gains"}))
def test_a_frame_names_a_fault_once_and_corrects_every_detection(cause, clutter):
    (array, spoil, channels), generator = SPOILT[cause], np.random.default_rng(0)
    azimuths = generator.uniform(-50, 50, 60)
    cells = spoil(
        one_source(generator, array, azimuths, 60) + clutter * noise(generator, array.size, 60)
    )
    frame = estimate_frame(array, (cells + 0.02 * noise(generator, *cells.shape)).T, noise_std=0.02)
    [warning] = faults_named(frame)
    assert (warning.cause, warning.cured, warning.detections.size) == (cause, True, 0)
    assert channels is ... or warning.channels == channels
    errors = np.abs(frame.points["angle_deg"] - azimuths[frame.points["detection"]])
    assert np.unique(frame.points["detection"][errors < 4]).size >= 56
    assert errors.size <= (80 if cause == "taper" and clutter else 66)  # It colours the clutter.


def cells_of_any_clutter(generator):
    azimuths, clutter = generator.uniform(-50, 50, 100), 10 ** -generator.uniform(0, 1.2, 100)
    waves = one_source(generator, Array.uniform(8), azimuths, 100)
    return azimuths, waves + clutter * noise(generator, 8, 100)


@pytest.mark.parametrize(
    "order", [[4, 5, 6, 7, 0, 1, 2, 3], [0, 1, 2, 3, 7, 6, 5, 4], [7, 1, 2, 3, 4, 5, 6, 0]], ids=str
)
def test_a_fault_that_moves_the_waves_is_found_among_cells_of_any_clutter(order):
    """The strongest cells are the most cluttered, and say the least about the array."""
    generator, corrected = np.random.default_rng(0), 0
    for _ in range(6):
        azimuths, cells = cells_of_any_clutter(generator)
        points = estimate_frame(Array.uniform(8), cells[order].T, noise_std=0.02).points
        errors = np.abs(points["angle_deg"] - azimuths[points["detection"]])
        corrected += np.unique(points["detection"][errors < 4]).size > 80
    assert corrected >= 5


def test_two_cures_that_together_mirror_the_array_do_not_stand():
    """The first half backwards is no hypothesis. Two that are give its mirror image."""
    cells = cells_of_any_clutter(np.random.default_rng(0))[1][[3, 2, 1, 0, 4, 5, 6, 7]]
    frame = estimate_frame(Array.uniform(8), cells.T, noise_std=0.02)
    assert [one.cured for one in faults_named(frame)] == [False, False]


def test_clean_waves_from_straight_ahead_do_not_clear_an_array_whose_rows_are_exchanged():
    generator = np.random.default_rng(0)
    azimuths = np.r_[generator.uniform(-0.8, 0.8, 4), generator.uniform(18, 50, 8)]
    cells = one_source(generator, RADAR, azimuths, 12) + 0.043 * noise(generator, 12, 12)
    frame = estimate_frame(RADAR, cells[np.r_[0:4, 8:12, 4:8]].T, noise_std=0.043)
    assert [one.cause for one in faults_named(frame)] == ["row_order"]
    assert frame.points["angle_deg"] == pytest.approx(azimuths, abs=1)


@pytest.mark.parametrize("array", [LINE, RADAR, PANEL])
def test_a_sound_array_in_clutter_has_no_fault(array):
    generator = np.random.default_rng(0)
    for _ in range(5):
        cells = one_source(generator, array, generator.uniform(-50, 50, 40), 40)
        cells = (cells + 0.8 * noise(generator, *cells.shape)) * (
            1 + 0.08 * noise(generator, array.size, 1)
        )
        assert faults_named(estimate_frame(array, cells.T, noise_std=0.02)) == []


@pytest.mark.parametrize("seconds", np.geomspace(0.002, 0.1, 12).round(4))
def test_a_frame_that_runs_out_of_work_invents_no_cure(seconds):
    generator = np.random.default_rng(0)
    cells = one_source(generator, LINE, generator.uniform(-50, 50, 40), 40)
    cells = 1e4 * (times(np.where(CHANNELS == 7, 1.4j, 1))(cells) + 0.3 * noise(generator, 12, 40))
    frame = FrameEstimator(LINE).estimate(cells.T, noise_std=100, seconds=seconds)
    cures = [one for one in faults_named(frame) if one.cured and not one.detections.size]
    assert {(one.cause, one.channels) for one in cures} <= {("channel_gain", (7,))}


@pytest.mark.parametrize("count", [1, 40])
def test_a_fault_that_another_imitates_exactly_is_not_called_cured(count):
    """The second receiver inverted is the fourth inverted, with the source on another lobe."""
    generator = np.random.default_rng(0)
    cells = one_source(generator, RADAR, generator.uniform(-50, 50, count), count).T
    cells = cells * np.where(CHANNELS % 4 == 1, -1, 1) + 0.02 * noise(generator, count, 12)
    [warning] = faults_named(estimate_frame(RADAR, cells, noise_std=0.02))
    assert (warning.cause, warning.cured) == ("inverted_channel", False)


@pytest.mark.parametrize("snapshots", [1, 30])
def test_channels_that_no_fault_describes_are_left_out(snapshots):
    array, generator = Array.uniform(16), np.random.default_rng(0)
    data = one_source(generator, array, [-20], snapshots) + one_source(
        generator, array, [25], snapshots
    )
    data[[2, 7, 13]] = 1.5 * data[[7, 13, 2]]
    result = estimate(array, data + 0.02 * noise(generator, *data.shape))
    assert [source.angle_deg for source in result.sources] == pytest.approx([-20, 25], abs=0.3)
    [warning] = result.warnings
    assert (warning.cause, warning.channels, warning.cured) == (
        "outlying_channels",
        (2, 7, 13),
        True,
    )


@pytest.mark.slow
def test_a_given_count_speaks_against_a_fault_that_would_take_a_source_away():
    """Two sources in phase, a beamwidth apart, look like one under a taper."""
    generator = np.random.default_rng(0)
    pair = LINE.steering([-0.1, 0.1])
    data = pair @ (1 / pair[5:7].mean(axis=0))
    snapshots = data + 0.3 * noise(generator, 200, 12)

    def tapers(sources):
        results = (estimate(LINE, snapshot, sources=sources) for snapshot in snapshots)
        return sum(one.cause == "taper" for result in results for one in result.warnings)

    assert 3 * tapers(2) < tapers(None)


def test_clutter_with_a_waveform_of_its_own_is_not_blamed_on_channels():
    generator, named = np.random.default_rng(0), 0
    for _ in range(40):
        ground = LINE.steering(generator.uniform(-1, 1, 60)) @ noise(generator, 60, 1) / 25
        data = one_source(generator, LINE, 25, 16) + ground * noise(generator, 1, 16)
        named += len(faults_named(estimate(LINE, data + 0.04 * noise(generator, 12, 16))))
    assert named <= 1


def test_a_cure_that_leaves_a_poor_fit_does_not_stand():
    generator = np.random.default_rng(0)
    data = one_source(generator, Array.uniform(32), 25, 1) + 0.3 * noise(generator, 32, 1)
    data[9] *= -3
    [warning] = estimate(Array.uniform(32), data, noise_std=0.01).warnings
    assert (warning.channels, warning.cured) == ((9,), False)


def test_a_new_fault_is_one_entry_and_compiles_nothing(monkeypatch):
    """The example of docs/architecture.md."""

    def second_lane_inverted(layout):
        return [Hypothesis(dict.fromkeys(range(4, 8), -1))]

    words = Wording("poor_fit", "lane_polarity", "{channels} the opposite polarity.", "Check it.")
    monkeypatch.setattr(catalogue, "FAULTS", (*FAULTS, Fault(0.005, second_lane_inverted, words)))
    monkeypatch.setitem(wording.WORDINGS, len(FAULTS), words)
    array, generator = Array.uniform(27), np.random.default_rng(0)
    data = one_source(generator, array, 25, 1) * np.repeat([1, -1, 1], [4, 4, 19])[:, None]
    try:
        result = estimate(array, data + 0.02 * noise(generator, 27, 1))
    finally:
        catalogue.table_for.cache_clear()
        catalogue.table_for_line.cache_clear()
    assert [(one.cause, one.cured) for one in result.warnings] == [("lane_polarity", True)]
    assert [source.angle_deg for source in result.sources] == pytest.approx([25], abs=0.1)
