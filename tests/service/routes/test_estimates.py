"""Inline estimates over HTTP: real recordings, every spelling, batches and refusals."""

import json

import numpy as np
import pytest

from tests import cases
from tests.estimator.signals import half_waves, received
from tests.spellings import SPELLINGS, parts

LINE, U = half_waves(6), [-0.4, 0.5]
ARRAY = {"elements": 6, "spacing": 0.5}
SNAPSHOT, SNAPSHOTS = received(LINE, U), received(LINE, U, snapshots=9)
COVARIANCE = SNAPSHOTS @ SNAPSHOTS.conj().T / 9
REQUEST = {"array": ARRAY, "snapshot": parts(SNAPSHOT)}


def post(client, body, route="/v1/estimate"):
    return client.post(route, content=json.dumps(body))


def sources(client, body):
    reply = post(client, body)
    assert reply.status_code == 200, reply.text
    return reply.json()["sources"]


@pytest.mark.parametrize("case", cases.recordings())
def test_a_recording_with_its_count(client, case):
    expected = sorted(case["expected_deg"])
    reply = post(client, case["request"] | {"estimator": {"sources": len(expected)}}).json()
    angles = [source["angle_deg"] for source in reply["sources"]]
    assert angles == pytest.approx(expected, abs=case["tolerance_deg"])
    assert (reply["diagnostics"]["solver"], reply["diagnostics"]["status"]) == ("fast", "optimal")


@pytest.mark.parametrize("case", cases.recordings())
def test_a_recording_with_nothing_given(client, case):
    expected = sorted(case["expected_deg"])
    ranked = sorted(sources(client, case["request"]), key=lambda source: -source["power"])
    angles = sorted(source["angle_deg"] for source in ranked[: len(expected)])
    assert angles == pytest.approx(expected, abs=case["tolerance_deg"])
    assert all(other["power"] <= ranked[0]["power"] / 10 for other in ranked[len(expected) :])


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize(
    ("field", "values", "extra"),
    [
        ("snapshot", SNAPSHOT, {}),
        ("snapshot", SNAPSHOT[:, None], {}),
        ("snapshots", SNAPSHOTS, {}),
        ("snapshots", SNAPSHOTS.T, {"layout": "Time_First"}),
        ("covariance", COVARIANCE, {"snapshot_count": 9}),
    ],
)
def test_every_spelling_alone_and_in_a_batch(client, spell, field, values, extra):
    clean = sources(client, {"array": ARRAY, field: parts(values)} | extra)
    assert [source["u"] for source in clean] == pytest.approx(U, abs=0.005)
    array, item = ARRAY | {"calibration": spell(np.ones(6))}, {field: spell(values)} | extra
    assert sources(client, {"array": array} | item) == clean
    batch = post(client, {"array": array, "items": [item]}, "/v1/estimate/batch").json()
    assert batch["results"][0]["sources"] == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_body_as_windows_saves_it(client, encoding):
    body = json.dumps(REQUEST | {"estimator": {"method": "TAYLOR2"}}).encode(encoding)
    assert client.post("/v1/estimate", content=body).json()["sources"] == sources(client, REQUEST)


def test_the_extras(client):
    reply = post(client, REQUEST | {"include": ["spectrum", "coefficients"]}).json()
    assert np.shape(reply["coefficients"]["blocks"]["re"]) == (200, 3)
    peak = np.argmax(reply["spectrum"]["power"])
    assert min(abs(reply["spectrum"]["u"][peak] - u) for u in U) <= 0.01


def with_value(values, value):
    changed = values.copy()
    changed[3] = value
    return parts(changed)


def as_covariance(matrix):
    return {"snapshot": None, "covariance": parts(matrix), "snapshot_count": 9}


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"snapshot": None, "snapshots": parts(SNAPSHOTS.T)}, "snapshots", "transpose would fit"),
        ({"snapshot": [1, 2, 3]}, "snapshot", "3 channels for 6 sensors"),
        ({"snapshot": with_value(SNAPSHOT, np.nan)}, "snapshot", "Channel 3"),
        ({"snapshot": with_value(SNAPSHOT, np.inf)}, "snapshot", "Channel 3"),
        ({"snapshots": parts(SNAPSHOTS)}, "snapshots", "exactly one"),
        (as_covariance(SNAPSHOTS @ SNAPSHOTS.T), "covariance", "not Hermitian"),
        (as_covariance(COVARIANCE - np.eye(6)), "covariance", "not positive semidefinite"),
        ({"array": ARRAY | {"calibration": [1, 1, 0, 1, 1, 1]}}, "array.calibration", "channel 2"),
        ({"array": {"positions": [2] * 6}}, "array.positions", "no aperture"),
        ({"array": ARRAY | {"unit": "m"}}, "array.frequency_hz", "carrier"),
        ({"estimator": {"sources": 3, "max_sources": 2}}, "estimator", "exceeds max_sources"),
        ({"estimator": {"metod": "music"}}, "estimator.metod", "'method'"),
        ({"estimator": {"method": "capon"}}, "estimator.method", "taylor2"),
    ],
)
def test_a_refusal_names_the_field_and_the_cure(client, change, field, words):
    reply = post(client, REQUEST | change)
    assert (reply.status_code, reply.headers["Content-Type"]) == (422, "application/problem+json")
    assert reply.json()["errors"][0]["field"] == field
    assert words in reply.json()["detail"]


def test_a_bad_item_fails_alone(client):
    good = {"snapshot": parts(SNAPSHOT)}
    items = [good | {"id": "a"}, {"id": 7, "snapshot": [1]}, "text", good]
    results = post(client, {"array": ARRAY, "items": items}, "/v1/estimate/batch").json()["results"]
    assert [(r["index"], r["id"]) for r in results] == [(0, "a"), (1, 7), (2, None), (3, None)]
    assert [r["error"]["status"] for r in results[1:3]] == [422, 422]
    assert results[0]["sources"] == results[3]["sources"] == sources(client, REQUEST)


def test_a_simulated_request_posts_back_to_its_truth_within_the_bound(client):
    scenario = {"array": {"elements": 16, "spacing": 0.5}, "angles_deg": [-10, 25], "snr_db": 30}
    drawn = post(client, {"scenario": scenario}, "/v1/simulate").json()
    again = post(client, {"scenario": scenario, "seed": drawn["seed"]}, "/v1/simulate").json()
    bound = post(client, {"scenario": scenario}, "/v1/crb").json()
    assert again == drawn
    found = sources(client, drawn["request"] | {"estimator": {"sources": 2}})
    errors = np.array([source["angle_deg"] for source in found]) - drawn["truth"]["angles_deg"]
    assert np.all(np.abs(errors) < 6 * np.array(bound["std_deg"]))


def test_the_bound_of_one_source_has_its_closed_form(client):
    bound = post(client, {"scenario": {"array": ARRAY, "u": [0.3], "snr_db": 20}}, "/v1/crb").json()
    assert bound["std_u"] == pytest.approx([(6 / (100 * np.pi**2 * 6 * (6**2 - 1))) ** 0.5])


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [("GET", "/v1/estimate", 405), ("GET", "/v1/x", 404), ("GET", "/v1/jobs", 503)],
)
def test_other_errors_are_problem_documents_too(client, method, path, status):
    reply = client.request(method, path)
    assert (reply.status_code, reply.json()["status"]) == (status, status)
