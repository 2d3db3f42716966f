"""Jobs as each format stored them must still open, and still run. Never edit a sample."""

import json
from pathlib import Path

import pytest

from tests import harness
from tests.queue_harness import RedisServer, worker
from worker.store.records import FORMAT


def holds(value, stored):
    """Whether all that was stored is there. A later version may add fields."""
    if isinstance(stored, dict):
        return all(holds(value[name], part) for name, part in stored.items())
    if isinstance(stored, list):
        return len(value) == len(stored) and all(map(holds, value, stored))
    return value == (pytest.approx(stored, rel=1e-12) if isinstance(stored, float) else stored)


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_stored_jobs_open_whole_and_waiting_ones_finish(tmp_path, version):
    sample = json.loads((Path(__file__).parent / f"stored/format-{version}.json").read_text())
    with (
        RedisServer(tmp_path) as redis,
        harness.gateway(tmp_path, DOA_REDIS_URL=redis.url) as server,
    ):
        for command in sample["commands"]:
            redis.client.execute_command(*command)
        for job_id, result in sample["results"].items():
            assert holds(server.client.get(f"/v1/jobs/{job_id}/result").json(), result)

        def states():
            return [job["state"] for job in server.client.get("/v1/jobs").json()["jobs"]]

        assert states().count("queued") == len(sample["unfinished"])
        with worker(tmp_path, redis.url):
            harness.wait_until(lambda: set(states()) == {"succeeded"}, "the jobs to finish", 300)

        [key] = redis.client.keys(f"doa:job:*:{job_id}")
        redis.client.hset(key, "format", FORMAT + 1)
        refused = server.client.get(f"/v1/jobs/{job_id}")
        assert (refused.status_code, "Upgrade" in refused.text) == (409, True)
