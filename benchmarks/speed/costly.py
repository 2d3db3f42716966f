"""How far past the inline limit an admitted request runs.

Work is the gateway's CPU time, which other programs disturb less than they do the clock.
`python -m benchmarks.speed.costly 17 240` shows those seeds' requests.
"""

import http.client
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import orjson
import psutil

from benchmarks.figure import Figure
from benchmarks.speed.connection import Connection, service
from benchmarks.speed.costly_requests import Request, known_requests, random_request
from tests.harness import Server
from tests.queue_harness import parts

_RANDOM_REQUESTS, _RANDOM_LIMIT_SECONDS, _KNOWN_LIMIT_SECONDS = 1000, 0.5, 3
_PROBE_PAUSE_SECONDS = 0.02


class Answered(NamedTuple):
    name: str
    status: int
    seconds: float
    is_cut_short: bool


def figures() -> Iterator[Figure]:
    randoms = ((f"seed {seed}", random_request(seed)) for seed in range(_RANDOM_REQUESTS))
    for name, requests, limit in (
        ("the known costly requests", known_requests(), _KNOWN_LIMIT_SECONDS),
        (f"{_RANDOM_REQUESTS:,} random requests", randoms, _RANDOM_LIMIT_SECONDS),
    ):
        with service(DOA_MAX_INLINE_SECONDS=limit, DOA_LOG_LEVEL="warning") as server:
            _load_reference_solver(server)
            with _probing(server) as waits:
                answers = list(_answers(server, requests))
            megabytes = _gateway(server).memory_info().rss / 1e6
        worst = max(answers, key=lambda one: one.seconds)
        admitted = sum(one.status == 200 for one in answers)
        cut = sum(one.is_cut_short for one in answers)
        detail = f"{worst.name}; {admitted} were admitted, and {cut} used up their budget"
        name = f"the longest of {name}, over a limit of {limit:g} s"
        yield Figure(name, worst.seconds / limit, "×", most=1.2, detail=detail)
        yield Figure("the slowest `/healthz` meanwhile", max(waits), " s", most=0.25)
        failed = [one.name for one in answers if one.status not in (200, 422)]
        yield Figure("failures of the server", len(failed), most=0, detail=", ".join(failed[:10]))
        yield Figure("the gateway afterwards", megabytes, " MB")


def _answers(server: Server, requests: Iterable[tuple[str, Request]]) -> Iterator[Answered]:
    gateway, connection = _gateway(server), http.client.HTTPConnection("127.0.0.1", server.port)
    for name, (path, body) in requests:
        text, before, started = orjson.dumps(body), _cpu_seconds(gateway), time.perf_counter()
        connection.request("POST", path, text, {"Content-Type": "application/json"})
        reply = connection.getresponse()
        text = reply.read()
        # The CPU time includes the probes, and all threads of a frame.
        seconds = min(_cpu_seconds(gateway) - before, time.perf_counter() - started)
        status = 500 if b'"status":500' in text else reply.status
        yield Answered(name, status, seconds, b'"cause":"budget"' in text)


def _load_reference_solver(server: Server) -> None:
    """Importing CVXPY takes a second, once in a gateway's life, which no budget counts."""
    body = {"array": {"elements": 2, "spacing": 0.5}, "snapshot": [1, 1]}
    options = {"solver": "reference", "grid_size": 4, "method": "lasso"}
    server.client.post("/v1/estimate", json=body | {"estimator": options})


@contextmanager
def _probing(server: Server) -> Iterator[list[float]]:
    waits, done, connection = list[float](), threading.Event(), Connection(server)

    def probe() -> None:
        while not done.wait(_PROBE_PAUSE_SECONDS):
            started = time.perf_counter()
            connection.ask("/healthz")
            waits.append(time.perf_counter() - started)

    (thread := threading.Thread(target=probe)).start()
    try:
        yield waits
    finally:
        done.set()
        thread.join()


def _gateway(server: Server) -> psutil.Process:
    return parts(server.process, "gateway")[0]


def _cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


if __name__ == "__main__":
    for seed in sys.argv[1:]:
        path, body = random_request(int(seed))
        print(seed, path, {name: f"{value}"[:200] for name, value in body.items()})
