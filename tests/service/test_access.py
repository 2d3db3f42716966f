"""Keys, whose jobs a key sees, and web pages from other origins."""

import re

import pytest

from tests import harness
from tests.queue_harness import RedisServer, RemoteJob, study

MINE, THEIRS = ({"Authorization": f"Bearer {key}"} for key in ("key-of-mine", "key-of-theirs"))
ESTIMATE = {"array": {"elements": 4, "spacing": 0.5}, "snapshot": [1, 1, 1, 1]}


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture(scope="module")
def guarded(tmp_path_factory, redis):
    settings = {"DOA_API_KEYS": "key-of-mine, key-of-theirs", "DOA_LOG_LEVEL": "debug"}
    folder = tmp_path_factory.mktemp("guarded")
    with harness.gateway(folder, DOA_REDIS_URL=redis.url, **settings) as server:
        yield server


@pytest.mark.parametrize("offered", ["", "Bearer key-of", "Basic key-of-mine", "key-of-mine"])
def test_every_v1_route_needs_a_key_and_no_other_does(guarded, offered):
    for path, operations in guarded.client.get("/openapi.json").json()["paths"].items():
        for method in operations:
            url = re.sub("{.*}", "0" * 32, path)
            reply = guarded.client.request(method, url, headers={"Authorization": offered})
            assert reply.status_code == (401 if path.startswith("/v1") else 200), path


def test_a_job_is_its_makers_alone_and_no_key_is_written_down(guarded, redis):
    client, once = guarded.client, {"Idempotency-Key": "same"}
    job = RemoteJob(client, study(5), headers=MINE | once)
    for method, path in [("GET", ""), ("GET", "/result"), ("POST", "/cancel"), ("DELETE", "")]:
        assert client.request(method, job.url + path, headers=THEIRS).status_code == 404
    assert client.get("/v1/jobs", headers=THEIRS).json()["jobs"] == []
    assert RemoteJob(client, study(5), headers=THEIRS | once).id != job.id
    assert job.get().json()["state"] == "queued"
    stored = b"".join(name + redis.client.dump(name) for name in redis.client.scan_iter())
    assert job.id in guarded.log()
    assert "key-of" not in guarded.log()
    assert b"key-of" not in stored


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
    ],
)
def test_without_keys_a_foreign_page_cannot_make_jobs(client, headers):
    assert client.post("/v1/studies", json=study(5), headers=headers).status_code == 403


def test_without_keys_our_own_page_is_let_in(server):
    reply = server.client.post("/v1/estimate", json=ESTIMATE, headers={"Origin": server.url})
    assert reply.status_code == 200
