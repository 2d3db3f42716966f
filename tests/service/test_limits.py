"""The limits admit what users bring, and refuse the rest by name."""

import socket

import pytest

from tests import harness
from tests.estimator.signals import half_waves, received
from tests.spellings import packed

SMALL = {"array": {"elements": 4, "spacing": 0.5}, "snapshot": [1, 1, 1, 1]}
SCENE = {"array": {"elements": 8, "spacing": 0.5}, "u": [0.1]}


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    limits = {
        "DOA_MAX_BODY_BYTES": 10_000,
        "DOA_MAX_CONCURRENT_REQUESTS": 2,
        "DOA_BODY_TIMEOUT_SECONDS": 2,
        "DOA_MAX_SAMPLES": 100,
    }
    with harness.gateway(tmp_path_factory.mktemp("strict"), **limits) as server:
        yield server


def begun(server, length):
    """A request whose body is announced and never sent."""
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=30)
    head = f"POST /v1/estimate HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n"
    connection.sendall(head.encode())
    return connection


def test_a_cascade_radar_with_ten_thousand_snapshots_is_admitted(client):
    data = received(half_waves(192), [-0.3, 0.1], 1.0, 10_000)
    body = {"array": {"elements": 192, "spacing": 0.5}, "snapshots": packed(data, "cf32_le", "<f4")}
    found = client.post("/v1/estimate", json=body).json()["sources"]
    assert [source["u"] for source in found] == pytest.approx([-0.3, 0.1], abs=1e-4)


@pytest.mark.parametrize(
    ("route", "body", "words"),
    [
        ("estimate", SMALL | {"array": {"elements": 5000, "spacing": 0.1}}, "DOA_MAX_SENSORS"),
        ("estimate", SMALL | {"array": {"elements": 4, "spacing": 1e6}}, "DOA_MAX_APERTURE"),
        ("estimate", SMALL | {"estimator": {"grid_size": 10**6}}, "DOA_MAX_GRID_SIZE"),
        (
            "estimate",
            SMALL | {"estimator": {"grid_size": 50_000, "solver": "reference", "mu": 1}},
            "POST /v1/batches",
        ),
        ("estimate/batch", {"array": SMALL["array"], "items": [{}] * 10_001}, "POST /v1/batches"),
        ("simulate", {"scenario": SCENE | {"snapshots": 10**6}}, "DOA_MAX_SAMPLES"),
        ("studies", {"scenario": SCENE, "trials": 10**9}, "DOA_MAX_STUDY_TRIALS"),
        ("studies", {"preset": "paper-snapshots", "trials": 10**7}, "DOA_MAX_JOB_SECONDS"),
    ],
)
def test_a_request_past_a_limit(client, route, body, words):
    reply = client.post(f"/v1/{route}", json=body)
    assert reply.status_code == 422
    assert words in reply.json()["detail"]


def test_deep_nesting(client):
    reply = client.post("/v1/estimate", content="[" * 100_000)
    assert (reply.status_code, "DOA_MAX_JSON_DEPTH" in reply.text) == (413, True)


def test_a_declared_size_is_refused_before_the_body_comes(strict):
    with begun(strict, 10_001) as connection:
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_body_of_no_declared_size_is_counted_as_it_streams(strict):
    reply = strict.client.post("/v1/estimate", content=iter([b" " * 1000] * 11))
    assert (reply.status_code, "DOA_MAX_BODY_BYTES" in reply.text) == (413, True)


def test_too_many_samples(strict):
    body = {"array": SMALL["array"], "snapshots": [[1] * 26] * 4}
    assert "DOA_MAX_SAMPLES" in strict.client.post("/v1/estimate", json=body).json()["detail"]


def test_too_many_requests_at_once_until_the_stalled_ones_time_out(strict):
    def refusal():
        reply = strict.client.post("/v1/estimate", json=SMALL)
        return reply.status_code == 503 and reply

    with begun(strict, 10) as first, begun(strict, 10) as second:
        assert harness.wait_until(refusal, "a refusal").headers["Retry-After"] == "1"
        assert strict.client.get("/healthz").status_code == 200
        assert first.recv(12) == second.recv(12) == b"HTTP/1.1 408"
    assert strict.client.post("/v1/estimate", json=SMALL).status_code == 200
