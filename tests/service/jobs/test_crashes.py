"""SIGKILL in mid-study, under `doa serve`. The numbers must be those of an undisturbed run."""

from contextlib import suppress

import psutil
import pytest

from tests import harness
from tests.marks import slow
from tests.queue_harness import (
    BRISK,
    RESUME_SECONDS,
    RemoteJob,
    family,
    numbers,
    numbers_in_process,
    parts,
    stores,
    study,
    wait_for_workers,
    wait_until_gone,
)

STUDY = study(1200)


@pytest.fixture(scope="module")
def undisturbed():
    return numbers_in_process(STUDY)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with harness.serve(tmp_path_factory.mktemp("crashes"), **BRISK) as server:
        yield server


def halted_in_mid_study(server):
    """A job that is partly done, the trials it has done, and its pool, which is stopped."""
    wait_for_workers(server.client, 1)
    job = RemoteJob(server.client, STUDY)
    job.wait_for_progress()
    pool = parts(server.process, "worker")[0].children()
    for child in pool:
        child.suspend()
    progress = job.get().json()["progress"]
    assert 0 < progress["done"] < progress["total"]
    return job, progress["done"], pool


def kill_a_pool_child(server, pool):
    pool[0].kill()
    pool[1].resume()


def kill_the_worker(server, pool):
    parts(server.process, "worker")[0].kill()
    wait_until_gone(pool)


def kill_redis(server, pool):
    stores(server.process)[0].kill()
    for child in pool:
        child.resume()


@pytest.mark.parametrize("crash", [kill_a_pool_child, slow(kill_the_worker), kill_redis])
def test_a_study_survives_the_death_of_a_part(service, undisturbed, crash):
    job, done, pool = halted_in_mid_study(service)
    crash(service, pool)
    job.wait_for_progress(beyond=done, seconds=RESUME_SECONDS)
    assert numbers(job.final_result()) == undisturbed


def test_a_killed_supervisor_leaves_nothing(service):
    """It ends this file's service, so it comes after the others that use it."""
    wait_for_workers(service.client, 1)
    everything = family(service.process)
    assert len(everything) > 3
    service.process.kill()
    wait_until_gone(everything)


@pytest.mark.slow
def test_a_study_survives_the_death_of_everything_and_a_torn_last_write(tmp_path, undisturbed):
    with harness.serve(tmp_path, **BRISK) as server:
        job, done, _ = halted_in_mid_study(server)
        everything = family(server.process)
        for process in everything:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        wait_until_gone(everything)
    [journal] = (tmp_path / "data").rglob("*.incr.aof")
    with journal.open("ab") as file:
        file.write(b"*1\r\n$5\r\nMULTI\r\n*4\r\n$4\r\nHSET\r\n$40\r\ndoa:jo")

    with harness.serve(tmp_path, **BRISK) as server:
        job.client = server.client
        job.wait_for_progress(beyond=done, seconds=RESUME_SECONDS)
        assert numbers(job.final_result()) == undisturbed
