"""The matrix of faults, sources and small arrays: as a whole, and in its hardest cells."""

import numpy as np
import pytest

from benchmarks.accuracy import fault_matrix
from benchmarks.accuracy.fault_matrix import Cell
from estimator import Array, estimate
from tests.estimator.signals import noise

ERRORS = "errors of 5° and 0.5 dB"


def silent(cell, trials):
    return sum(one.silent for one in fault_matrix.outcomes(cell, trials))


@pytest.mark.slow
@pytest.mark.parametrize("snapshots", [7, 200])
def test_a_rows_phase_on_three_rows_is_never_called_cured_at_a_wrong_elevation(snapshots):
    """Any of the three rows may be the faulty one, and each choice gives another elevation."""
    cell = Cell("a transmitter's phase", "panel 3x4", 1, snapshots)
    assert sum(one.silent for one in fault_matrix.outcomes(cell, 20)) <= 1


@pytest.mark.parametrize(
    "cell",
    [
        Cell("an inverted channel", "panel 2x3", 1, 200),
        Cell("inverted and dead", "radar 2x3", 1, 200),
        Cell("inverted and dead", "panel 3x3", 1, 1),
        Cell("two inverted", "radar 2x4", 1, 1),
    ],
    ids=str,
)
def test_a_cure_does_not_stand_beside_one_that_differs_by_a_direction(cell):
    assert silent(cell, 20) <= 1


def test_the_co_array_does_not_hide_a_cure():
    """Three sources on five sensors may be a crowd, so the co-array has its say as well."""
    for result, _ in fault_matrix.trials_of(Cell("two channels swapped", "ring 5", 3, 200), 6):
        assert "channel_order" in {warning.cause for warning in result.warnings}


@pytest.mark.slow
@pytest.mark.parametrize(
    "cell",
    [Cell("a channel's gain", "line 8", 3, 1), Cell("a channel with Q first", "radar 2x3", 2, 1)],
    ids=str,
)
def test_sources_that_a_fault_hides_in_one_snapshot_are_warned_of(cell):
    assert silent(cell, 30) <= 3


@pytest.mark.slow
def test_an_empty_list_is_warned_of_where_the_data_are_far_above_the_given_noise():
    cell = Cell("swapped, and a gain", "ring 8", 2, 1)
    results = [result for result, _ in fault_matrix.trials_of(cell, 30, is_noise_given=True)]
    empty = [result for result in results if not result.sources]
    assert empty and all("noise_or_misfit" in {w.cause for w in one.warnings} for one in empty)


@pytest.mark.slow
def test_two_sources_on_four_sensors_are_listed_or_warned_of():
    array, generator, missed = Array.uniform(4), np.random.default_rng(0), 0
    for _ in range(200):
        u = generator.uniform([-0.6, 0.4], [-0.4, 0.6])
        data = array.steering(u) @ np.exp(2j * np.pi * generator.random((2, 1)))
        result = estimate(array, data + 0.1 * noise(generator, 4, 1))
        missed += len(result.sources) != 2 and not result.warnings
    assert missed <= 20


@pytest.mark.slow
def test_ordinary_errors_do_not_cost_a_small_ring_its_sources():
    cell = Cell("errors of 5° and 0.5 dB", "ring 5", 3, 200)
    for result, _ in fault_matrix.trials_of(cell, 10):
        assert len(result.sources) == 3
        assert "count_given" not in {warning.cause for warning in result.warnings}


@pytest.mark.parametrize(
    "cell", [Cell(ERRORS, "ring 6", 3, 200), Cell(ERRORS, "line 7", 3, 1)], ids=str
)
@pytest.mark.slow
def test_three_sources_on_a_small_ordinary_array_are_listed_with_no_doubt(cell):
    assert sum(one.troubled for one in fault_matrix.outcomes(cell, 20)) <= 2


@pytest.mark.slow
@pytest.mark.parametrize("fault", fault_matrix.SOUND | fault_matrix.FAULTS)
def test_the_matrix(fault):
    cells = fault_matrix.cells_of(fault)
    shares = fault_matrix.shares(one for cell in cells for one in fault_matrix.outcomes(cell, 1))
    assert shares.troubled <= 3 if fault in fault_matrix.SOUND else shares.silent <= 10
