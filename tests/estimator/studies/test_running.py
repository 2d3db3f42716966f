import random
from functools import reduce

import pytest

from estimator.studies import (
    Chunk,
    Study,
    Tally,
    plan_chunks,
    run_chunk,
    run_study,
    summarise,
    trial_seconds,
)
from tests.estimator.refusals import refused
from tests.marks import slow

LINE = {"elements": 12, "spacing": 0.5}
THINNED = {"positions": [0, 0.5, 1, 2.5, 4, 4.5]}


def numbers(result):
    return [row.model_dump(exclude={"mean_ms"}) for row in result.rows]


def only_row(scenario, options=None, **fields):
    study = Study(scenario={"array": LINE, **scenario}, estimators={"it": options or {}}, **fields)
    (row,) = run_study(study).rows
    return row


@pytest.mark.parametrize(
    "fields",
    [
        slow({"preset": "paper-snr", "sweep": {"values": [-5, 20]}, "blind": True}),
        {
            "preset": "paper-snapshots",
            "scenario": {"snapshots": 20, "gain_error": 0.02, "correlation": 0.5},
            "sweep": None,
            "estimators": {"default": {}, "esprit": {"method": "esprit"}},
        },
        {"preset": "paper-rip", "sweep": {"values": [2, 8]}},
    ],
    ids=lambda fields: fields["preset"],
)
def test_any_chunks_in_any_order_give_the_same_numbers(fields):
    study, shuffler = Study(**fields, trials=60, seed=7), random.Random(1)
    chunks = []
    for point in range(len(study.values)):
        cuts = [0, *sorted(shuffler.sample(range(1, 60), 5)), 60]
        chunks += [Chunk(point, *cuts[index : index + 2]) for index in range(6)]
    shuffler.shuffle(chunks)
    stored = Study.model_validate_json(study.model_dump_json())
    parts = [Tally.model_validate_json(run_chunk(stored, c).model_dump_json()) for c in chunks]
    tally = reduce(Tally.merge, parts[:3]).merge(reduce(Tally.merge, parts[3:]))
    assert numbers(summarise(study, tally)) == numbers(run_study(study))


def test_a_trial_depends_on_the_seed_but_not_on_the_count_or_the_other_estimators():
    def first_trials(**fields):
        study = Study(preset="paper-snr", **fields)
        return numbers(summarise(study, run_chunk(study, Chunk(4, 0, 8))))[-1]

    alone = first_trials(estimators={"default": {}}, trials=8)
    assert alone == first_trials()
    assert alone["rmse_db"] != first_trials(seed=1)["rmse_db"]


@pytest.mark.parametrize("seconds", [1e-9, 0.02, 0.3, 1e9])
def test_a_plan_covers_every_trial_once_within_its_time(seconds):
    study = Study(preset="paper-grid", trials=333)
    plan, costs = plan_chunks(study, seconds), trial_seconds(study)
    trials = sorted((c.point, trial) for c in plan for trial in range(c.start, c.stop))
    assert trials == [(point, trial) for point in range(10) for trial in range(333)]
    assert all(c.trials == 1 or c.trials * costs[c.point] <= seconds for c in plan)
    assert [chunk.point for chunk in plan[:10]] == list(range(10))


def test_a_huge_study_is_planned_without_listing_its_chunks():
    assert plan_chunks(Study(preset="paper-snr", trials=10**9), 1e-9)[-1] == (8, 10**9 - 1, 10**9)


def test_partial_results_and_progress():
    study, reports = Study(preset="paper-snr", estimators={"default": {}}, trials=4), []
    partial = summarise(study, run_chunk(study, Chunk(2, 1, 4)))
    assert (partial.complete, [(row.value, row.trials) for row in partial.rows]) == (
        False,
        [(10, 3)],
    )
    assert run_study(study, lambda *report: reports.append(report)).complete
    assert reports == [(4 * point, 36) for point in range(1, 10)]


def test_an_on_grid_estimate_has_the_error_of_its_grid():
    options = {"method": "bartlett", "readout": "peak", "refine": False, "grid_size": 100}
    scenario = {"u": [0.204], "snr_db": 100}
    row = only_row(scenario, options, trials=5)
    assert (10 ** (row.rmse_db / 10), row.pcd, row.pcd_tolerance) == pytest.approx((0.004, 1, 0.01))
    assert only_row(scenario, options, trials=5, pcd_tolerance=0.003).pcd == 0


def test_an_error_across_endfire_is_small_on_a_half_wavelength_lattice():
    row = only_row({"u": [-0.2, 0.9995]}, trials=300)
    assert row.rmse_db == pytest.approx(row.crb_db, abs=0.5)


def test_trials_that_find_nothing_are_failures_and_enter_the_rmse():
    row = only_row({"u": [0.3], "snr_db": -60}, {"false_alarm_rate": 1e-9}, blind=True, trials=20)
    assert (row.trials, row.failures, row.wrong_counts, row.pcd, row.rmse_db) == (20, 20, 20, 0, 0)
    assert row.rmse_without_failures_db is None
    assert [(kind.reason, kind.count) for kind in row.failure_reasons] == [
        ("Too few sources were found.", 20)
    ]


def test_an_extra_source_is_a_wrong_count_but_no_failure():
    row = only_row({"u": [0.3]}, {"sources": 2}, trials=20)
    assert (row.failures, row.wrong_counts, row.pcd) == (0, 20, 0)
    assert row.rmse_db < -20


def test_a_method_that_refuses_some_arrays_fails_those_trials_with_its_reason():
    scenario = {"array": None, "random_subarray": {"elements": 7, "keep": 6}, "snapshots": 30}
    row = only_row({**scenario, "u": [0.3]}, {"method": "esprit"}, trials=70)
    assert 35 < row.failures < 65
    assert sum(kind.count for kind in row.failure_reasons) == row.failures
    assert row.failure_reasons[0].reason.startswith("estimator.method")
    assert row.rmse_without_failures_db < -25 < -2 < row.rmse_db


def test_an_estimator_that_no_point_accepts_is_refused_at_once():
    fields = {"scenario": {"array": THINNED, "u": [0.3], "snapshots": 30}}
    fault = refused(Study, {**fields, "estimators": {"it": {"method": "esprit"}}})
    assert fault.startswith("estimators.it.method")


def test_sources_without_a_bound_have_a_null_one():
    assert only_row({"u": [0.3, 0.3]}, trials=2).crb_db is None
