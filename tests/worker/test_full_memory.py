"""A Redis at its maxmemory turns new jobs away, and goes on with those that it has."""

import asyncio
import sys

import pytest

from tests import harness
from tests.queue_harness import RedisServer, RemoteJob, endless_study, study, worker
from worker.settings import QueueSettings
from worker.store import JobStore, NewJob, QueueFullError

IMPATIENT = (
    "import sys, worker.tasks, service.cli; worker.tasks._COMMIT_PATIENCE_SECONDS = 0.3; "
    "sys.argv[1:] = ['worker']; service.cli.main()"
)


def batch(items, snapshots=1):
    rows = [[1.25 + sensor / 1000] * snapshots for sensor in range(8)]
    return {"array": {"elements": 8, "spacing": 0.5}, "items": [{"snapshots": rows}] * items}


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture(scope="module")
def gateway(tmp_path_factory, redis):
    with harness.gateway(tmp_path_factory.mktemp("full"), DOA_REDIS_URL=redis.url) as server:
        yield server.client


@pytest.fixture
def limit(redis):
    """Leaves Redis this many bytes."""
    redis.client.flushall()
    used = redis.client.info("memory")["used_memory"]
    yield lambda room: redis.client.config_set("maxmemory", used + room if room else 1)
    redis.client.config_set("maxmemory", 0)


@pytest.mark.slow
def test_a_batch_that_does_not_fit_is_refused_and_leaves_nothing(gateway, redis, limit):
    limit(1_500_000)
    reply = gateway.post("/v1/batches", json=batch(300, snapshots=200))
    assert (reply.status_code, reply.headers["Retry-After"]) == (429, "5")
    assert "maxmemory" in reply.json()["detail"]
    assert redis.client.keys("doa:job:*") == []
    RemoteJob(gateway, batch(3), "/v1/batches")


def test_batches_that_fit_only_one_at_a_time_leave_nothing_staged(redis, limit):
    new = NewJob("batch", b"{}", 40, 40, 1, "same", [b"0" * 100_000] * 40)

    async def together():
        store = JobStore(QueueSettings(redis_url=redis.url))
        await asyncio.gather(*(store.status() for _ in range(4)))
        made = (store.create("anyone", new) for _ in range(4))
        outcomes = await asyncio.gather(*made, return_exceptions=True)
        await store.close()
        return outcomes

    limit(8_000_000)
    jobs = [one for one in asyncio.run(together()) if not isinstance(one, QueueFullError)]
    staged = [key.decode().split(":")[3] for key in redis.client.keys("doa:job:*:inputs")]
    assert len(jobs) < 4
    assert sorted(staged) == sorted(job.id for job in jobs)


@pytest.mark.slow
def test_with_no_room_at_all_jobs_still_run_and_can_be_read_and_removed(
    gateway, redis, limit, tmp_path
):
    once = {"Idempotency-Key": "once"}
    job, endless = RemoteJob(gateway, study(20), headers=once), RemoteJob(gateway, endless_study())
    shrinking = RemoteJob(gateway, batch(2, snapshots=400), "/v1/batches")
    growing = RemoteJob(gateway, batch(2) | {"include": ["spectrum"]}, "/v1/batches")
    redis.client.delete("doa:celery:doa")
    redis.client.script_flush()
    limit(0)
    for route, body in [("/v1/studies", study(1)), ("/v1/batches", batch(1))]:
        assert gateway.post(route, json=body).status_code == 429
    assert RemoteJob(gateway, study(20), headers=once).id == job.id
    assert endless.cancel().json()["state"] == "cancelled"

    with worker(tmp_path, redis.url, (sys.executable, "-c", IMPATIENT)):
        assert job.final_result()["rows"]
        assert len(shrinking.final_result()["results"]) == 2
        assert "maxmemory" in growing.wait_for_end()["error"]
    assert gateway.delete(job.url).status_code == 204
    assert gateway.get("/readyz").json()["queue"]["state"] == "up"
    assert '"level":"error"' not in (tmp_path / "workers.log").read_text()
