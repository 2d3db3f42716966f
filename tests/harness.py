"""Real gateway processes for tests."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx

ROOT = Path(__file__).parents[1]
# Long enough to compile every kernel on a loaded machine.
PATIENCE_SECONDS = 300


@dataclass
class Server:
    port: int
    process: subprocess.Popen
    client: httpx.Client
    log_path: Path

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def log(self):
        return self.log_path.read_text()

    def wait_for(self, path):
        """Wait until `path` answers 200."""

        def answers():
            assert self.process.poll() is None, f"The server ended:\n{self.log()}"
            with suppress(httpx.TransportError):
                return self.client.get(path).status_code == 200

        wait_until(answers, f"{path} to answer", PATIENCE_SECONDS)


def wait_until(condition, what, seconds=60, pause=0.05):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(pause)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def environment(**variables):
    """This process's environment without its DOA_* settings, plus `variables`."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("DOA_")}
    # A worker that yields the CPU would starve beside the other tests.
    defaults = {"DOA_WORKER_NICE": "0", "OPENBLAS_NUM_THREADS": "1"}
    return inherited | defaults | {name: str(value) for name, value in variables.items()}


@contextmanager
def background(command, log_path, folder=ROOT, **variables):
    """Run a command; it and its process group end with the block."""
    with Path(log_path).open("ab") as log:
        process = subprocess.Popen(
            [str(word) for word in command],
            cwd=folder,
            env=environment(**variables),
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def running(command, port, folder, **variables):
    """Run a command that serves on `port`, from when it is ready until the block ends."""
    log_path = Path(folder) / f"server-{port}.log"
    with (
        background(command, log_path, folder, **variables) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False) as client,
    ):
        server = Server(port, process, client, log_path)
        server.wait_for("/readyz")
        yield server
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(30)


def gateway(folder, *arguments, **variables):
    """The gateway alone under uvicorn: it has no queue unless DOA_REDIS_URL is given."""
    port = free_port()
    command = [
        sys.executable,
        "-m",
        "uvicorn",
        "--factory",
        "service.app:create_app",
        "--http",
        "service.protocol:Http11",
        "--port",
        port,
    ]
    quiet = ["--no-access-log", "--log-level", "warning", "--timeout-keep-alive", 600]
    return running([*command, *quiet, *arguments], port, folder, **variables)


def serve(folder, *arguments, **variables):
    """`doa serve`, with its data under `folder`."""
    port = free_port()
    command = [Path(sys.executable).with_name("doa"), "serve", "--port", port]
    data = ["--data-dir", Path(folder) / "data"]
    return running([*command, *data, *arguments], port, folder, **variables)
