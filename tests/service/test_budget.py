"""Admission by expected work, and what a reply says when the work runs out. Nothing is timed."""

import json

import numpy as np
import pytest

from benchmarks.speed.costly_requests import random_request
from estimator import Array, Estimator
from estimator.numerics.allowance import shared_budget
from estimator.numerics.budget import Budget
from estimator.studies import Study, run_study
from estimator.wire import estimate_items
from tests import harness
from tests.spellings import packed

LINE = {"elements": 32, "spacing": 0.5}
NOISE = np.random.default_rng(0).normal(size=(400, 32, 2)) @ [1, 1j]
# Noise that is far above what is stated passes for many sources: admission cannot foresee that.
OPTIONS = {"noise_std": 0.3, "calibration_error": 0}
COSTLY = {"array": LINE, "estimator": OPTIONS}


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    limits = {"DOA_MAX_INLINE_SECONDS": 0.02, "DOA_CHUNK_TIMEOUT_SECONDS": 2}
    with harness.serve(tmp_path_factory.mktemp("tight"), DOA_WORKER_PROCESSES=1, **limits) as one:
        yield one.client


def ran_out(reply):
    return ("not_converged", "budget") in {(w["code"], w.get("cause")) for w in reply["warnings"]}


@pytest.mark.slow
def test_an_estimate_leaves_the_loop_for_a_budget_that_lets_it_finish(client, tight):
    body = COSTLY | {"snapshot": packed(NOISE[0])}
    whole = Estimator(Array.uniform(32), **OPTIONS).estimate(NOISE[0]).to_dict()
    for _ in range(2):
        reply = client.post("/v1/estimate", json=body).json()
        assert (reply["sources"], ran_out(reply)) == (whole["sources"], False)
    reply = tight.post("/v1/estimate", json=body).json()
    assert (ran_out(reply), reply["diagnostics"]["status"]) == (True, "not_converged")


def test_a_file_has_a_budget(tight):
    table = "I,Q\n" + "".join(f"{value.real},{value.imag}\n" for value in NOISE[0])
    form = {"files": {"file": ("a.csv", table)}, "data": {"request": json.dumps(COSTLY)}}
    assert ran_out(tight.post("/v1/estimate/file", **form).json())


def test_a_costly_item_or_detection_starves_no_other(tight):
    rows = np.vstack([NOISE[0], 9 * Array.uniform(32).steering([-0.5, 0.1, 0.7]).T])
    items = [{"snapshot": packed(row)} for row in rows]
    results = tight.post("/v1/estimate/batch", json=COSTLY | {"items": items}).json()["results"]
    assert list(map(ran_out, results)) == [True, False, False, False]
    frame = tight.post("/v1/frame", json=COSTLY | {"detections": packed(rows)}).json()
    assert [w["detections"] for w in frame["warnings"] if w["cause"] == "budget"] == [[0]]
    assert frame["points"]["u"][-3:] == pytest.approx([-0.5, 0.1, 0.7])


def test_a_batch_keeps_to_a_bound_that_is_below_what_its_items_are_expected_to_take():
    estimator = Estimator(Array.uniform(32))
    items = [{"snapshot": packed(NOISE[0] + 9 * estimator.array.steering([-0.5, 0.1]).sum(axis=1))}]
    assert not ran_out(estimate_items(estimator, items, seconds=0)[0])
    assert ran_out(estimate_items(estimator, items, seconds=0, at_most=0)[0])


def test_a_chunk_of_a_job_ends_before_its_time_out(tight):
    items = [{"snapshot": packed(row)} for row in NOISE[:200]]
    job = tight.post("/v1/batches", json=COSTLY | {"items": items}).json()
    url = f"/v1/jobs/{job['id']}"
    harness.wait_until(lambda: tight.get(url).json()["state"] in ("succeeded", "failed"), "the job")
    results = tight.get(f"{url}/result").json()["results"]
    assert len(results) == 200
    assert not ran_out(results[0])
    assert any(map(ran_out, results))


def test_a_study_counts_the_trials_that_a_shared_budget_cut_short():
    scenario = {"array": LINE, "angles_deg": [-20, 10]}
    study = Study.model_validate({"scenario": scenario, "trials": 20})
    with shared_budget(0.003):
        [row] = run_study(study).rows
    assert 0 < row.unconverged < 20


def test_a_spectrum_outlasts_the_budget_beside_a_source_outside_the_view():
    array = Array.uniform(32)
    estimator = Estimator(array, method="music", field_of_view_deg=(-20, 20))
    data = 10 * array.steering([0.1, 0.8]) @ NOISE[:2] + NOISE[2:34]
    whole = Budget(1.0)
    estimator.estimate(data, budget=whole)
    for share in np.linspace(0.05, 1, 20):
        cut = estimator.estimate(data, "spectrum", budget=Budget(share * (1 - whole.seconds)))
        assert np.abs(cut.spectrum.angle_deg).max() < 21


CUBE = {"positions": [[0, 0, 0], [300, 0, 0], [0, 300, 0], [0, 0, 300]]}
PANEL = {"rows": 32, "columns": 32, "spacing": 0.9}


@pytest.mark.parametrize(
    ("array", "options", "shape"),
    [(CUBE, {"grid_size": 20}, (4, 1)), (PANEL, {"grid_size": 40}, (1024, 2))],
    ids=["a scan of the sphere", "a co-array"],
)
def test_tables_are_refused_before_they_are_built(client, array, options, shape):
    body = {"array": array, "estimator": options, "snapshots": packed(np.ones(shape))}
    assert "DOA_MAX_TABLE_BYTES" in client.post("/v1/estimate", json=body).json()["detail"]


def test_the_tables_of_each_range_count_as_work(tight):
    body = {"array": LINE | {"unit": "wavelength", "frequency_hz": 77e9}}
    rows, ranges = NOISE[:40], np.geomspace(0.01, 1, 40).tolist()
    frame = body | {"detections": packed(rows), "noise_std": 2}
    assert tight.post("/v1/frame", json=frame | {"range_m": 1}).status_code == 200
    assert "DOA_MAX_INLINE" in tight.post("/v1/frame", json=frame | {"range_m": ranges}).text
    for distances, status in (([1] * 20, 200), (ranges[:20], 422)):
        items = [{"snapshot": [1] * 32, "range_m": one} for one in distances]
        assert tight.post("/v1/estimate/batch", json=body | {"items": items}).status_code == status


@pytest.mark.slow
def test_random_requests_are_answered_or_refused(tmp_path):
    with harness.gateway(tmp_path, DOA_MAX_INLINE_SECONDS=0.2) as server:
        replies = [
            server.client.post(path, json=body) for path, body in map(random_request, range(300))
        ]
    assert {reply.status_code for reply in replies} == {200, 422}
    assert '"level":"error"' not in server.log()
