"""Frames of 2,000 detections as HTTP round trips, with the reply parsed, beside other software."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from benchmarks.figure import Figure
from benchmarks.speed import frame_peers
from benchmarks.speed.connection import Connection, raw_frame, service
from benchmarks.speed.frame_scenes import Drawn, Scene, by_detection, line
from benchmarks.speed.timing import beside_baseline, median_ms, milliseconds
from estimator import estimate_frame
from tests import cases
from tests.queue_harness import parts
from tests.spellings import SPELLINGS

_DETECTIONS, _FRAMES, _PEER_DETECTIONS = 2000, 8, 400
_FRAMES_A_SECOND, _SECONDS, _STREAMED = 20, 60, 500
_TWELVE = Scene(line(12), 20)
_SCENES = {
    "frame-12": ("12 channels at 20 dB", _TWELVE, 8000),
    "frame-gains": ("12 channels with 5% gain errors", Scene(line(12), 20, 0.05), 8000),
    "frame-86": ("86 channels at 10 dB", Scene(line(86), 10), 3000),
    "frame-192": ("the 192-channel cascade at 10 dB", Scene({"preset": "mmwcas"}, 10), 800),
}
_RECORDED = {"transmitters": [0, 2], "receivers": [0, 0.5, 1, 1.5], "slots": [0, 1]}


def simulated(name: str, scene: Scene, least: float) -> Iterator[Figure]:
    frames = [scene.draw(_DETECTIONS, seed) for seed in range(_FRAMES)]
    fields = {"array": scene.spec, "noise_std": scene.noise_std}
    with service() as server:
        connection = Connection(server)
        requests = [raw_frame(fields, drawn.detections) for drawn in frames]
        replies = [connection.ask(*request) for request in requests]
        found = [by_detection(reply["points"], _DETECTIONS) for reply in replies]
        right = np.mean([*map(scene.are_right, frames, found)])
        remark = f"{right:.1%} right; {_how(replies)}"
        yield _each(name, lambda one: connection.ask(*one), requests, _DETECTIONS, remark, least)
        for spelling in ("base64", "parts") if scene is _TWELVE else ():
            spell = SPELLINGS[spelling]
            bodies = [
                orjson.dumps(fields | {"detections": spell(one.detections)}) for one in frames
            ]
            label = {"base64": "base64", "parts": "lists of numbers"}[spelling]
            post = partial(connection.ask, "/v1/frame")
            yield _each(f"the same in JSON, as {label}", post, bodies, _DETECTIONS)
    yield from _peers(scene, frames[0], scene.are_right(frames[0], found[0]))


def _peers(scene: Scene, drawn: Drawn, ours: np.ndarray) -> Iterator[Figure]:
    array, some = scene.array, Drawn(*(x[:_PEER_DETECTIONS] for x in vars(drawn).values()))
    counts = list(map(len, some.truth))
    beside = f"where ours is {ours[:_PEER_DETECTIONS].mean():.1%}"
    right = scene.are_right(some, frame_peers.fft_peaks(array, some.detections, counts)).mean()
    name, fft = "a batched NumPy FFT, in process, told the count", frame_peers.fft_strongest
    remark = f"{right:.1%} right, {beside}"
    yield _each(name, partial(fft, array), [drawn.detections], _DETECTIONS, remark)
    if array.dimensions == 1:
        omp = partial(frame_peers.doa_py_omp, array, counts=counts)
        remark = f"{scene.are_right(some, omp(some.detections)).mean():.1%} right, {beside}"
        yield _each("doa-py's OMP, likewise", omp, [some.detections], _PEER_DETECTIONS, remark)


def recorded() -> Iterator[Figure]:
    if not (path := cases.FOLDER / "frame" / "cube.npy").exists():
        print(f"| the real frame | skipped: there is no {path} | | |")
        return
    detections, doppler, noise_std = recorded_cells(np.load(path))
    request = raw_frame({"array": _RECORDED, "noise_std": noise_std}, detections, doppler=doppler)
    name = f"the real frame's {len(detections)} cells, with `slots` and `doppler`"
    with service() as server:
        connection, requests = Connection(server), [request] * _FRAMES
        remark = _how([connection.ask(*request)])
        yield _each(name, lambda one: connection.ask(*one), requests, len(doppler), remark, 3000)


def recorded_cells(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """The cells that stand 15 dB above the median, their Dopplers, and the noise level."""
    cube = samples @ np.array([1, 1j])
    loops, _, bins = cube.shape
    window = np.hanning(loops)[:, np.newaxis, np.newaxis] * np.hanning(bins)
    cells = np.fft.fft2(cube * window, axes=(0, 2)).transpose(0, 2, 1)[:, 6:122]
    power = (np.abs(cells) ** 2).mean(axis=2)
    hits = np.nonzero(power > 10**1.5 * np.median(power))
    return cells[hits], np.fft.fftfreq(loops)[hits[0]], float(np.sqrt(np.median(power)))


def stream() -> Iterator[Figure]:
    """A delay counts from when its frame was due, so one slow reply delays those behind it."""
    requests = [_request(_STREAMED, seed) for seed in range(100)]
    with service() as server:
        connection, delays = Connection(server), []
        connection.ask(*requests[0])
        started = time.perf_counter()
        for index in range(_FRAMES_A_SECOND * _SECONDS):
            due = started + index / _FRAMES_A_SECOND
            time.sleep(max(due - time.perf_counter(), 0))
            connection.ask(*requests[index % len(requests)])
            delays.append(1000 * (time.perf_counter() - due))
        megabytes = parts(server.process, "gateway")[0].memory_info().rss / 1e6
    median, tail = np.percentile(delays, [50, 99])
    name = f"the median delay of {_STREAMED} detections, {_FRAMES_A_SECOND} times a second"
    yield Figure(name, median, " ms", most=1000 / _FRAMES_A_SECOND)
    yield Figure("its 99th percentile", tail / median, "×", most=3, detail=f"{tail:.3g} ms")
    yield Figure("the gateway after that minute", megabytes, " MB", most=400)


def growth() -> Iterator[Figure]:
    sizes = _DETECTIONS, 10 * _DETECTIONS
    pairs = [[_request(count, seed) for count in sizes] for seed in range(4)]
    with service() as server:
        connection, [gateway] = Connection(server), parts(server.process, "gateway")
        # In turns, so that both meet the same drift of the machine.
        times = [milliseconds(lambda one: connection.ask(*one), pair) for pair in pairs * 4]
        peak = _peak_megabytes(gateway.pid)
    for what, (usual, tenfold), unit in (
        ("time", np.median(times[1:], axis=0), "ms"),
        ("the estimator's peak memory", map(_traced_megabytes, sizes), "MB"),
    ):
        name, detail = f"{what} at ten times the detections", f"{usual:.3g} to {tenfold:.3g} {unit}"
        yield Figure(name, tenfold / usual, "×", most=10, detail=detail)
    yield Figure("the gateway's peak, at 20,000 detections", peak, " MB", most=400)


def _traced_megabytes(count: int) -> float:
    """numba allocates through Python's allocator, so the kernels' arrays are traced too."""
    detections = _TWELVE.draw(count, 0).detections
    tracemalloc.start()
    estimate_frame(_TWELVE.array, detections, noise_std=_TWELVE.noise_std)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _peak_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def _request(count: int, seed: int) -> tuple[str, bytes, str]:
    fields = {"array": _TWELVE.spec, "noise_std": _TWELVE.noise_std}
    return raw_frame(fields, _TWELVE.draw(count, seed).detections)


def _each(
    name: str,
    work: Callable[[Any], object],
    frames: list[Any],
    detections: int,
    remark: str = "",
    least: float = -np.inf,
) -> Figure:
    timed = beside_baseline(lambda: median_ms(work, frames) / detections)
    detail = f"{1000 * timed.ms:.3g} µs a detection" + (remark and f"; {remark}")
    return Figure(name, timed.speed_up, "×", least, detail=detail)


def _how(replies: list[Any]) -> str:
    methods = np.concatenate([reply["detections"]["method"] for reply in replies])
    return f"{np.mean(methods != 'ml'):.1%} by `taylor2`"


TABLE = [*_SCENES, "frame-real"]
PARTS: dict[str, tuple[str, Callable[[], Iterator[Figure]]]] = {
    **{part: (f"A frame: {one[0]}", partial(simulated, *one)) for part, one in _SCENES.items()},
    "frame-real": ("A frame: a real one", recorded),
    "frame-stream": ("Frames for a minute", stream),
    "frame-growth": ("Growth with the size of a frame", growth),
}
