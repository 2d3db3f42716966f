"""Matching, intervals and tallies, each against a slower or better-known route."""

import itertools

import numpy as np
import pytest
from scipy import stats

from estimator.studies import Tally
from estimator.studies.intervals import rms_db, rms_db_interval, share_interval
from estimator.studies.matching import Matcher, wraps
from estimator.studies.tally import FIXED_POINT, Totals


def least_squares_by_trying_every_pairing(truth, found, wrap):
    distances = abs(np.subtract.outer(truth, found))
    squares = (np.minimum(distances, 2 - distances) if wrap else distances) ** 2
    return min(
        squares[range(len(truth)), chosen].sum()
        for chosen in itertools.permutations(range(len(found)), len(truth))
    )


@pytest.mark.parametrize("wrap", [False, True])
def test_matching_finds_the_best_pairing(wrap):
    generator = np.random.default_rng(3)
    for _ in range(300):
        truth = generator.uniform(-1, 1, generator.integers(1, 5))
        near = truth + generator.normal(size=truth.size) * generator.choice([0.01, 0.1, 1])
        found = np.sort(np.r_[(near + 1) % 2 - 1, generator.uniform(-1, 1, generator.integers(2))])
        errors = Matcher(truth, wrap=wrap).errors(found.tolist())
        expected = least_squares_by_trying_every_pairing(truth, found, wrap)
        assert np.square(errors).sum() == pytest.approx(expected)


def test_only_a_half_wavelength_lattice_wraps():
    assert wraps(np.array([0.3, 1.8, 0.8]))
    assert not wraps(np.array([0, 0.4, 0.8]))


def test_a_missing_source_costs_the_largest_error_it_could_have_had():
    truth = np.array([-0.6, 0.2])
    assert Matcher(truth, wrap=False).errors([0.21]) == pytest.approx([1.6, 0.01])
    assert Matcher(truth, wrap=True).errors([]) == [1, 1]


@pytest.mark.parametrize(("hits", "trials"), [(0, 10), (3, 10), (950, 1000), (7, 7)])
def test_the_share_interval_is_wilsons(hits, trials):
    expected = stats.binomtest(hits, trials).proportion_ci(method="wilson")
    assert share_interval(hits, trials) == pytest.approx(tuple(expected))


def test_the_rmse_interval_holds_the_truth_95_times_in_100():
    held = 0
    for errors in np.random.default_rng(4).normal(scale=1e-3, size=(1000, 200)):
        squares = [int(error**2 * FIXED_POINT) for error in errors.tolist()]
        low, high = rms_db_interval(sum(squares), sum(s * s for s in squares), 200)
        held += low < -30 < high
    assert 925 < held < 975


def test_no_error_at_all_and_a_single_trial_stay_finite():
    assert rms_db(0, 5) == -160
    assert rms_db_interval(0, 0, 5) == (-160, -160)
    assert rms_db_interval(FIXED_POINT, FIXED_POINT**2, 1) == (-160, pytest.approx(3.01, abs=0.01))


def test_failures_that_differ_only_in_numbers_share_one_entry_in_any_order():
    tallies = []
    for eigenvalue in (-0.5, -1.25e-7, -30):
        totals = Totals(sums={"squares": FIXED_POINT + 1})
        totals.count_failure(f"It has the eigenvalue {eigenvalue}.")
        tallies.append(Tally(trials=1, totals={"0:a": totals}))
    merged = [a.merge(b).merge(c) for a, b, c in itertools.permutations(tallies)]
    assert all(tally == merged[0] for tally in merged)
    stored = Tally.model_validate_json(merged[0].model_dump_json()).totals["0:a"]
    assert [failure.count for failure in stored.failures.values()] == [3]
    assert stored.sums == {"squares": 3 * FIXED_POINT + 3}
