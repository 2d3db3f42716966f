"""The container files, as far as they can be tried with no Docker engine."""

import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import yaml

from estimator.numerics.cache import folders
from service.settings import Settings
from tests import harness
from tests.queue_harness import (
    STORE_PROGRAM,
    RemoteJob,
    numbers,
    numbers_in_process,
    study,
    wait_for_workers,
)
from worker.settings import QueueSettings

BIN = Path(sys.executable).parent
SERVICES = yaml.safe_load((harness.ROOT / "docker-compose.yml").read_text())["services"]


def test_the_dockerfile_passes_hadolint_and_ends_as_a_user():
    subprocess.run([BIN / "hadolint", "Dockerfile"], cwd=harness.ROOT, check=True)
    assert re.findall(r"^USER (.*)", (harness.ROOT / "Dockerfile").read_text(), re.M) == ["10001"]


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="no docker-compose on PATH")
def test_compose_accepts_its_file_and_only_the_gateway_is_published():
    subprocess.run(["docker-compose", "config", "-q"], cwd=harness.ROOT, check=True)
    published = {name: one["ports"] for name, one in SERVICES.items() if "ports" in one}
    assert published == {"gateway": ["127.0.0.1:8000:8000"]}


def test_no_volume_hides_the_images_kernels_and_one_keeps_those_compiled_later(monkeypatch):
    dockerfile = (harness.ROOT / "Dockerfile").read_text()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    for name, value in re.findall(r"(\w*CACHE\w*)=(\S+)", dockerfile):
        monkeypatch.setenv(name, value)
    built, *others = folders()
    # Only root can write beside the installed package.
    assert dockerfile.index("warm_up") < dockerfile.index("\nUSER ")
    for name in ("gateway", "worker"):
        [mount] = [volume.split(":")[1] for volume in SERVICES[name]["volumes"]]
        assert not built.is_relative_to(mount)
        assert others[0].is_relative_to(mount)


def variables_of(settings):
    return {f"DOA_{name.upper()}" for name in settings.model_fields}


@pytest.mark.parametrize(("name", "settings"), [("gateway", Settings), ("worker", QueueSettings)])
def test_compose_names_every_setting(name, settings):
    missing = variables_of(settings) - SERVICES[name]["environment"].keys()
    assert not missing, f"Add these to the {name}'s environment in docker-compose.yml: {missing}"


@pytest.mark.skipif(not shutil.which("docker-compose"), reason="no docker-compose on PATH")
def test_compose_passes_on_the_shell_and_the_env_file_but_no_key_to_a_worker(tmp_path):
    given = dict.fromkeys(variables_of(Settings) - {"DOA_REDIS_URL", "DOA_ALLOWED_HOSTS"}, "7")
    shutil.copy(harness.ROOT / "docker-compose.yml", tmp_path)
    (tmp_path / ".env").write_text("DOA_ALLOWED_HOSTS=radar.example\n")
    command, variables = ["docker-compose", "config"], harness.environment(**given)
    services = yaml.safe_load(subprocess.check_output(command, cwd=tmp_path, env=variables))
    gateway, worker = (services["services"][name]["environment"] for name in ("gateway", "worker"))
    assert gateway.items() >= (given | {"DOA_ALLOWED_HOSTS": "radar.example"}).items()
    assert (worker["DOA_LEASE_SECONDS"], worker.get("DOA_API_KEYS")) == ("7", None)


@pytest.mark.slow
def test_the_compose_commands_make_a_working_service(tmp_path):
    """Names and ports become loopback ones, and the embedded server stands in for Redis."""
    port, redis_port = harness.free_port(), harness.free_port()
    changes = {"redis:6379": f"127.0.0.1:{redis_port}", "0.0.0.0": "127.0.0.1", "8000": str(port)}
    programs = {"doa": BIN / "doa", "python": sys.executable, "redis-server": STORE_PROGRAM}

    def local(text):
        return re.sub("|".join(map(re.escape, changes)), lambda found: changes[found[0]], text)

    def command(words):
        return [programs[words[0]], *map(local, words[1:])]

    def variables(name):
        given = SERVICES[name].get("environment", {})
        return {key: local(text) for key, text in given.items() if text is not None}

    def start(name, *extra):
        words = [*command(SERVICES[name]["command"]), *extra]
        return harness.background(words, tmp_path / f"{name}.log", tmp_path, **variables(name))

    def is_healthy(name):
        check = command(SERVICES[name]["healthcheck"]["test"][1:])
        environment = harness.environment(**variables(name))
        return subprocess.run(check, env=environment, capture_output=True).returncode == 0

    with ExitStack() as stack:
        assert not is_healthy("gateway")
        stack.enter_context(start("redis", "--bind", "127.0.0.1", "--port", redis_port))
        stack.enter_context(start("gateway"))
        harness.wait_until(lambda: is_healthy("gateway"), "the gateway", 300, pause=0.5)
        assert not is_healthy("worker")
        for _ in range(2):
            stack.enter_context(start("worker"))
        url = f"http://127.0.0.1:{port}"
        client = stack.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=60))
        wait_for_workers(client, 2)
        assert is_healthy("worker")
        assert numbers(RemoteJob(client, study(50)).final_result()) == numbers_in_process(study(50))
    assert list(tmp_path.rglob("*.aof"))
