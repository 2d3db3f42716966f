"""`doa serve` on a small disk of its own, in a private mount namespace, which the test fills."""

import asyncio
import subprocess
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from service.middleware import RequestMiddleware
from service.settings import Settings
from tests import harness
from tests.queue_harness import BRISK, DOA, RemoteJob, endless_study, parts, study

ESTIMATE = {"array": {"elements": 4, "spacing": 0.5}, "snapshot": [1, 1, 1, 1.01]}
ON_A_SMALL_DISK = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
MOUNT = 'mount -t tmpfs -o size=8m none "$0"'
FILL = '{ cat /dev/zero >"$0/filler"; true; }'


@pytest.fixture
def disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    with suppress(FileNotFoundError):
        if subprocess.run([*ON_A_SMALL_DISK, MOUNT, folder], capture_output=True).returncode == 0:
            return folder
    pytest.skip("unshare cannot mount a tmpfs here")


def serve(disk, *steps):
    """The temporary folder is on that disk too."""
    port, script = harness.free_port(), " && ".join([MOUNT, *steps, 'exec "$@"'])
    command = [*ON_A_SMALL_DISK, script, disk, DOA, "serve", "--port", port]
    variables = BRISK | {"DOA_DATA_DIR": disk / "data", "TMPDIR": disk}
    return harness.running(command, port, disk.parent, **variables)


def filler(server, disk):
    return Path(f"/proc/{server.process.pid}/root{disk}/filler")


def assert_only_new_jobs_are_refused(server):
    client, before = server.client, parts(server.process, "gateway")
    # Each method and status is a new series of the metrics.
    for path in client.get("/openapi.json").json()["paths"]:
        for method in ("GET", "POST", "PUT", "DELETE"):
            assert client.request(method, path).status_code != 500
    assert client.post("/v1/estimate", json=ESTIMATE).json()["sources"]
    assert "doa_estimates_total{" in client.get("/metrics").text
    reply = client.post("/v1/studies", json=study(5))
    assert (reply.status_code, reply.headers["Retry-After"]) == (503, "2")
    assert "disk is full" in reply.json()["detail"]
    assert parts(server.process, "gateway") == before


def wait_for_room(server):
    def is_accepted():
        return server.client.post("/v1/studies", json=study(1)).status_code == 202

    harness.wait_until(is_accepted, "a job to be accepted", pause=0.2)


@pytest.mark.slow
def test_estimates_and_results_outlast_a_full_disk_and_jobs_resume_after_it(disk):
    with serve(disk) as server:
        finished = RemoteJob(server.client, study(5))
        result, running = finished.final_result(), RemoteJob(server.client, endless_study())
        running.wait_for_progress()
        with suppress(OSError):
            filler(server, disk).write_bytes(bytes(9 * 1024**2))
        harness.wait_until(lambda: "MISCONF" in server.log(), "a write to be refused")
        assert_only_new_jobs_are_refused(server)
        assert finished.get("/result").json() == result
        assert "disk is full" in running.cancel().json()["detail"]
        done = running.get().json()["progress"]["done"]

        filler(server, disk).unlink()
        wait_for_room(server)
        running.wait_for_progress(beyond=done + 1000)
        parts(server.process, "valkey-server")[0].kill()
        running.wait_for_progress(beyond=done + 2000)
        assert finished.get("/result").json() == result


@pytest.mark.slow
def test_it_starts_on_a_full_disk(disk):
    with serve(disk, FILL) as server:
        assert_only_new_jobs_are_refused(server)
        filler(server, disk).unlink()
        wait_for_room(server)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")
def test_any_route_that_finds_the_disk_full_says_so():
    async def route(*_):
        Path("/dev/full").write_bytes(b"samples")

    transport = httpx.ASGITransport(RequestMiddleware(route, Settings()))
    reply = asyncio.run(httpx.AsyncClient(transport=transport).post("http://localhost/v1/any"))
    assert reply.status_code == 503
    assert "disk is full" in reply.json()["detail"]
