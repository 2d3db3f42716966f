"""A real `doa serve`, and the lightest client, so that the time measured is the server's."""

import http.client
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlencode

import numpy as np
import orjson

from estimator.simulation import Simulation
from tests import harness
from tests.queue_harness import wait_for_workers
from tests.spellings import parts


@contextmanager
def service(**variables: object) -> Iterator[harness.Server]:
    """With the default settings, the worker's niceness included."""
    with (
        tempfile.TemporaryDirectory() as folder,
        harness.serve(folder, DOA_WORKER_NICE="", **variables) as server,
    ):
        wait_for_workers(server.client, 1)
        yield server


class Connection:
    def __init__(self, server: harness.Server) -> None:
        self._http = http.client.HTTPConnection("127.0.0.1", server.port)

    def ask(self, path: str, body: bytes | None = None, kind: str = "application/json") -> Any:
        method = "GET" if body is None else "POST"
        self._http.request(method, path, body, {"Content-Type": kind})
        reply = self._http.getresponse()
        text = reply.read()
        if reply.status != 200:
            raise RuntimeError(f"{path} answered {reply.status}: {text.decode()}")
        return orjson.loads(text)

    def estimate(self, body: bytes) -> Any:
        return self.ask("/v1/estimate", body)


def raw_frame(
    fields: dict[str, Any], detections: np.ndarray, **columns: np.ndarray
) -> tuple[str, bytes, str]:
    """What `Connection.ask` takes, to post a frame as a front end in C would."""
    shape = ",".join(map(str, detections.shape))
    query = {"request": orjson.dumps(fields), "dtype": "cf32_le", "shape": shape}
    blocks = [detections.astype("<c8"), *(column.astype("<f4") for column in columns.values())]
    path = f"/v1/frame?{urlencode(query | {'columns': ','.join(columns)})}"
    return path, b"".join(block.tobytes() for block in blocks), "application/octet-stream"


def data_of(trial: Simulation) -> dict[str, Any]:
    return {trial.measurement.kind: parts(trial.measurement.values.squeeze())}


def request_of(trial: Simulation) -> bytes:
    return orjson.dumps({"array": {"positions": trial.array.positions.tolist()}} | data_of(trial))
