"""A gateway and separate workers on an external Redis server."""

import asyncio
import signal
import sys

import psutil
import pytest

from estimator.studies import Study
from service.access import ANONYMOUS
from tests import harness
from tests.queue_harness import (
    BRISK,
    RESUME_SECONDS,
    RedisServer,
    RemoteJob,
    endless_study,
    family,
    numbers,
    numbers_in_process,
    parts,
    stores,
    study,
    wait_for_workers,
    wait_until_gone,
    worker,
)
from tests.worker.poisoned_worker import KILLS, RAISES
from worker import studies
from worker.settings import QueueSettings
from worker.store import JobStore

STUDY = study(1000)
POISONED = (sys.executable, "-m", "tests.worker.poisoned_worker")
ESTIMATE = {"array": {"elements": 4, "spacing": 0.5}, "snapshot": [1, 1, 1, 1.01]}


@pytest.fixture(scope="module")
def undisturbed():
    return numbers_in_process(STUDY)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cluster")


@pytest.fixture(scope="module")
def redis(folder):
    with RedisServer(folder) as server:
        yield server


@pytest.fixture(scope="module")
def first_worker(folder, redis):
    with worker(folder, redis.url, POISONED, DOA_CHUNK_ATTEMPTS=4) as process:
        yield process


@pytest.fixture(scope="module")
def gateway(folder, redis, first_worker):
    with harness.serve(folder, DOA_REDIS_URL=redis.url, **BRISK) as server:
        wait_for_workers(server.client, 1)
        yield server


def test_with_an_external_server_only_the_gateway_runs(gateway, folder):
    assert len(parts(gateway.process, "gateway")) == 1
    assert parts(gateway.process, "worker") == stores(gateway.process) == []
    assert not (folder / "data").exists()


def test_two_workers_share_a_study_and_one_outlives_the_other(
    gateway, redis, folder, first_worker, undisturbed
):
    with worker(folder, redis.url) as second_worker:
        wait_for_workers(gateway.client, 2)
        pool = [*family(first_worker)[1:], *family(second_worker)[1:]]
        before = [child.cpu_times().user for child in pool]
        assert numbers(RemoteJob(gateway.client, STUDY).final_result()) == undisturbed
        spent = [child.cpu_times().user - start for child, start in zip(pool, before, strict=True)]
        assert len(spent) == 4
        assert min(spent) > 0

        job = RemoteJob(gateway.client, STUDY)
        job.wait_for_progress()
        doomed = family(second_worker)
        second_worker.kill()
        wait_until_gone(doomed)
    assert numbers(job.final_result()) == undisturbed


def test_a_job_runs_although_nobody_announced_it(gateway, redis):
    """As when the gateway dies between storing a job and publishing its message."""

    async def store_only():
        store = JobStore(QueueSettings(redis_url=redis.url))
        job = await store.create(ANONYMOUS, studies.plan(Study.model_validate(study(5)), 1))
        await store.close()
        return f"/v1/jobs/{job.id}"

    url = asyncio.run(store_only())
    harness.wait_until(lambda: gateway.client.get(url).json()["state"] == "succeeded", "the job")


@pytest.mark.slow
def test_a_chunk_that_keeps_killing_its_process_fails_its_own_job_only(gateway, undisturbed):
    poison = RemoteJob(gateway.client, study(1, seed=KILLS, sweep=None))
    bystander = RemoteJob(gateway.client, STUDY)
    job = poison.wait_for_end()
    assert job["state"] == "failed"
    assert "tried 4 times" in job["error"]
    assert "died" in job["error"]
    assert numbers(bystander.final_result()) == undisturbed


def test_a_chunk_that_raises_fails_its_job(gateway):
    job = RemoteJob(gateway.client, study(500, seed=RAISES)).wait_for_end()
    assert job["state"] == "failed"
    assert "MemoryError" in job["error"]


def assert_only_jobs_are_unavailable(client, job):
    for reply in (job.get(), client.post("/v1/studies", json=study(1))):
        assert reply.status_code == 503
        assert int(reply.headers["Retry-After"]) > 0
        assert reply.headers["Content-Type"] == "application/problem+json"
    assert client.post("/v1/estimate", json=ESTIMATE).status_code == 200


@pytest.mark.slow
def test_work_resumes_after_redis_was_frozen_and_after_it_was_down(gateway, redis):
    job = RemoteJob(gateway.client, endless_study())
    job.wait_for_progress()

    redis.process.send_signal(signal.SIGSTOP)
    assert_only_jobs_are_unavailable(gateway.client, job)
    redis.process.send_signal(signal.SIGCONT)
    done = job.wait_for_progress()["progress"]["done"]
    job.wait_for_progress(beyond=done + 1000, seconds=RESUME_SECONDS)

    redis.kill()
    assert_only_jobs_are_unavailable(gateway.client, job)
    assert gateway.client.get("/readyz").json()["queue"]["state"] == "down"
    redis.start()
    done = job.wait_for_progress()["progress"]["done"]
    # More than the chunks that were in hand, so the worker is consuming again.
    job.wait_for_progress(beyond=done + 1000, seconds=RESUME_SECONDS)
    assert job.cancel().json()["state"] == "cancelled"


def test_a_worker_yields_the_cpu_and_ends_cleanly_on_sigterm(gateway, redis, folder):
    with worker(folder, redis.url, DOA_WORKER_NICE=1) as process:
        wait_for_workers(gateway.client, 2)
        members = family(process)
        assert {member.nice() for member in members} == {min(psutil.Process().nice() + 1, 19)}
        process.terminate()
        assert process.wait(60) == 0
        wait_until_gone(members)
    assert gateway.client.get("/readyz").json()["queue"]["workers"] == 1
