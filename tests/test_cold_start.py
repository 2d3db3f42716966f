"""With nothing compiled, answers come from uncompiled kernels while another process compiles.

Most of these tests play that process: they hold the cache's lock, and then fill the cache.
"""

import fcntl
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import httpx
import psutil
import pytest

import estimator
from estimator.numerics.cache import folders
from estimator.numerics.cold import WAIT_VARIABLE
from tests import harness
from tests.estimator.test_uncompiled import assert_same

EXAMPLE = harness.ROOT / "examples" / "two_sources.json"
DOA = [sys.executable, "-m", "service.cli", "estimate", EXAMPLE, "--json"]
SMALL_KERNEL = "estimator.array.line.line_scan"
LIBRARY = """
import estimator
from estimator.numerics import cold
array = estimator.Array.uniform(8)
print(round(estimator.estimate(array, array.steering(0.25)).sources[0].u, 6), flush=True)
cold.process.allowance.seconds = 0.01
print(round(estimator.estimate(array, array.steering(0.5)).sources[0].u, 6))
"""


def cold(cache):
    return {"NUMBA_CACHE_DIR": cache, WAIT_VARIABLE: 0}


def run(command, cache):
    variables = harness.environment(**cold(cache))
    return subprocess.run(command, cwd=harness.ROOT, env=variables, capture_output=True, text=True)


def fill(cache, without="nothing"):
    estimator.warm_up()
    found = {path.name: path for folder in folders()[::-1] for path in folder.glob("*.nbc")}
    for name, path in found.items():
        if not name.startswith(without):
            (cache / name).symlink_to(path.absolute())


@contextmanager
def locked(cache):
    descriptor = os.open(cache, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def compilers(cache):
    return [
        process
        for process in psutil.process_iter(["cmdline"])
        if "compile_kernels()" in " ".join(process.info["cmdline"] or ())
        and process.environ().get("NUMBA_CACHE_DIR") == str(cache)
    ]


@contextmanager
def cold_gateway(cache, folder):
    port, log = harness.free_port(), folder / "log"
    command = [sys.executable, "-m", "uvicorn", "--factory", "service.app:create_app"]
    with (
        harness.background([*command, "--port", port], log, **cold(cache)) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=200, trust_env=False) as client,
    ):
        server = harness.Server(port, process, client, log)
        server.wait_for("/healthz")
        yield server


@pytest.fixture
def cache(tmp_path):
    (tmp_path / "cache").mkdir()
    return tmp_path / "cache"


@pytest.fixture
def compiled(client):
    return client.post("/v1/estimate", content=EXAMPLE.read_bytes()).json()


@pytest.mark.slow
def test_the_command_answers_at_once_and_leaves_one_compiler(cache, compiled):
    try:
        for done in (run(DOA, cache), run(DOA, cache)):
            assert_same(json.loads(done.stdout), compiled)
            assert done.stderr.startswith("The kernels are compiling in the background")
            assert done.stderr.count("\n") == 1
            assert len(compilers(cache)) == 1
    finally:
        for process in compilers(cache):
            process.kill()


@pytest.mark.slow
def test_the_next_command_finds_the_kernels_compiled(cache):
    fill(cache, without=SMALL_KERNEL)
    assert "compiling in the background" in run(DOA, cache).stderr
    with locked(cache):
        assert run(DOA, cache).stderr == ""


def test_with_no_place_for_a_cache_the_command_answers_and_gives_the_cure(compiled):
    done = run(DOA, EXAMPLE / "cache")
    assert_same(json.loads(done.stdout), compiled)
    assert "NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.slow
def test_the_library_answers_in_silence_and_waits_when_that_is_too_slow(cache):
    variables, pipe = harness.environment(**cold(cache)), subprocess.PIPE
    with locked(cache):
        command = [sys.executable, "-W", "error", "-c", LIBRARY]
        process = subprocess.Popen(command, env=variables, stdout=pipe, stderr=pipe, text=True)
        assert process.stdout.readline() == "0.25\n"
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(2)
        fill(cache)
    assert process.communicate() == ("0.5\n", "")


@pytest.mark.slow
def test_the_gateway_answers_small_work_and_keeps_large_work_waiting(cache, tmp_path, compiled):
    example = json.loads(EXAMPLE.read_text())
    batch = {"array": example["array"], "items": [{"snapshot": example["snapshot"]}] * 2000}
    with ThreadPoolExecutor() as threads, ExitStack() as compiling:
        compiling.enter_context(locked(cache))
        with cold_gateway(cache, tmp_path) as server:
            post = server.client.post
            assert_same(post("/v1/estimate", json=example).json(), compiled)
            large = threads.submit(post, "/v1/estimate/batch", json=batch)
            harness.wait_until(lambda: "waits for the compiled" in server.log(), "the batch", 200)
            upload = {"file": ("request.json", EXAMPLE.read_bytes())}
            assert_same(post("/v1/estimate/file", files=upload).json(), compiled)
            assert post("/v1/estimate", json={"array": example["array"]}).status_code == 422
            assert server.client.get("/readyz").status_code == 503
            with pytest.raises(httpx.TimeoutException):
                post("/v1/estimate/batch", json=batch, timeout=1)
            harness.wait_until(lambda: '"status":499' in server.log(), "the slot's release", 200)
            assert not large.done()
            fill(cache)
            compiling.close()
            results = large.result().json()["results"]
            assert len(results) == 2000
            assert results[0]["sources"] == results[-1]["sources"] == compiled["sources"]
            server.wait_for("/readyz")


@pytest.mark.slow
def test_the_gateway_compiles_in_another_process_which_ends_with_it(cache, tmp_path):
    with cold_gateway(cache, tmp_path) as server:
        (compiler,) = harness.wait_until(lambda: compilers(cache), "a compiler")
        assert compiler.ppid() == server.process.pid
        server.process.terminate()
        compiler.wait(30)


@pytest.mark.slow
def test_the_gateway_is_ready_when_its_compiler_is_done(cache, tmp_path):
    fill(cache, without=SMALL_KERNEL)
    with cold_gateway(cache, tmp_path) as server:
        server.wait_for("/readyz")
        assert "Compiling the kernels" in server.log()
        assert list(cache.glob(f"{SMALL_KERNEL}*"))
