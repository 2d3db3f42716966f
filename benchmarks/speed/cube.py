"""A cube of 128 loops × 12 channels × 256 samples, with thirty targets."""

import http.client
import json
from collections.abc import Iterator
from urllib.parse import urlencode

import numpy as np
import orjson

from benchmarks.figure import Figure
from benchmarks.speed.connection import service
from benchmarks.speed.timing import milliseconds
from estimator import estimate_cube
from tests.estimator.radar.scenes import CHIRP, SPEC, TWO_ROWS, busy_scene

_CUBES, _ROUNDS = 8, 6


def figures() -> Iterator[Figure]:
    cubes = [busy_scene(seed).cube(seed) for seed in range(_CUBES)]
    request = json.dumps({"array": SPEC, "chirp": CHIRP.model_dump()})
    query = urlencode({"request": request, "dtype": "cf32_le", "shape": "128,12,256"})
    with service() as server:
        connection = http.client.HTTPConnection("127.0.0.1", server.port)

        def post(cube: np.ndarray) -> object:
            raw = {"Content-Type": "application/octet-stream"}
            connection.request("POST", f"/v1/cube?{query}", cube.data.cast("B"), raw)
            return orjson.loads(connection.getresponse().read())["points"]

        def two_ffts(cube: np.ndarray) -> object:
            return np.fft.fft(np.fft.fft(cube, axis=2), axis=0)

        def library(cube: np.ndarray) -> object:
            return estimate_cube(TWO_ROWS, cube, CHIRP)

        doubles = [cube.astype(complex) for cube in cubes]
        works = (two_ffts, cubes), (two_ffts, doubles), (library, cubes), (post, cubes)
        # In turns, so that all meet the same drift of the machine.
        times = [[milliseconds(*work) for work in works] for _ in range(1 + _ROUNDS)]
    single, double, direct, over_http = np.median(times[1:], axis=(0, 2))
    ffts, detail = min(single, double), f"complex64 {single:.3g} ms, complex128 {double:.3g} ms"
    yield Figure("NumPy's two FFTs, in its quicker precision", ffts, " ms", detail=detail)
    yield Figure("`estimate_cube`", direct / ffts, "×", most=2, detail=f"{direct:.3g} ms")
    yield Figure(
        "as a raw body over HTTP", over_http / ffts, "×", most=3, detail=f"{over_http:.3g} ms"
    )
