"""Inline estimates over HTTP on loopback: speed, tail latency, memory and start-up."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np
import orjson

from benchmarks.accuracy.trials import uniform
from benchmarks.figure import Figure
from benchmarks.speed.connection import Connection, data_of, request_of, service
from benchmarks.speed.timing import draw, median_ms, milliseconds, speed_up
from tests import harness
from tests.queue_harness import RemoteJob, endless_study, parts

_ITEMS = 1000
_TRIPS = 400
_REQUESTS = 100_000


def figures() -> Iterator[Figure]:
    with service() as server:
        connection = Connection(server)
        _round_trips(connection, 300)
        yield speed_up(
            "the default as a round trip, a new geometry each call",
            lambda: np.median(_round_trips(connection, _TRIPS)),
            80,
        )
        array = {"positions": draw(1)[0].array.positions.tolist()}
        yield speed_up(
            "the same on one array",
            lambda: median_ms(connection.estimate, [*map(request_of, draw(_TRIPS, array=array))]),
            80,
        )
        batch = partial(connection.ask, "/v1/estimate/batch")
        yield speed_up(
            "the default, per item, in a batch of 1,000",
            lambda: median_ms(batch, [_frame() for _ in range(3)]) / _ITEMS,
            150,
        )
        idle = _round_trips(connection, 3000)
        median = float(np.median(idle))
        yield _tail("99th percentile over the median, idle", idle, median, 5)

        job = RemoteJob(server.client, endless_study())
        job.wait_for_progress()
        busy = _round_trips(connection, 3000)
        job.cancel()
        yield _tail("99th percentile during a study, over the idle median", busy, median, 10)

        heavy = request_of(draw(1, snapshots=2000, amplitudes="gaussian", **uniform(192))[0])
        other = Connection(server)
        with _repeating(lambda: other.estimate(heavy)):
            beside = _round_trips(connection, 1000)
            probes = milliseconds(connection.ask, ["/healthz"] * 1000)
        name = "99th percentile beside requests of 192 × 2,000 samples, over the idle median"
        yield _tail(name, beside, median)
        yield _tail("the same for `/healthz`", probes, median)


def footprint() -> Iterator[Figure]:
    with service(DOA_LOG_LEVEL="warning") as server:
        connection, [gateway] = Connection(server), parts(server.process, "gateway")
        megabytes = []
        for _ in range(10):
            for trial in draw(_REQUESTS // 10, random_subarray={"elements": 40, "keep": 16}):
                connection.estimate(request_of(trial))
            megabytes.append(gateway.memory_info().rss / 1e6)
    yield Figure("the gateway after 100,000 geometries", max(megabytes), " MB", most=400)
    yield Figure("its growth after the first 10,000", megabytes[-1] - megabytes[0], " MB", most=5)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        with harness.serve(folder):
            yield Figure(
                "a second start, to `/readyz`", time.perf_counter() - started, " s", most=5
            )


def _round_trips(connection: Connection, count: int) -> np.ndarray:
    return milliseconds(connection.estimate, [request_of(trial) for trial in draw(count)])


def _frame() -> bytes:
    array = {"positions": draw(1)[0].array.positions.tolist()}
    return orjson.dumps({"array": array, "items": list(map(data_of, draw(_ITEMS, array=array)))})


def _tail(name: str, times: np.ndarray, median: float, most: float = np.inf) -> Figure:
    tail = float(np.percentile(times, 99))
    return Figure(name, tail / median, "×", most=most, detail=f"{tail:.3g} ms")


@contextmanager
def _repeating(work: Callable[[], object]) -> Iterator[None]:
    done = threading.Event()

    def repeat() -> None:
        while not done.is_set():
            work()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
