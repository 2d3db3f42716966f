"""The memory and processor time of a cube, when one of its axes grows tenfold."""

import time
import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.figure import Figure
from estimator import Array, CubeEstimator
from tests.estimator.radar.scenes import CHIRP, Scene

_ROUNDS = 3
# An FFT's logarithm and the processor's caches add to tenfold. A square would give a hundredfold.
_MOST_TIME = 20
_Work = Callable[[], object]


def figures() -> Iterator[Figure]:
    sizes = {
        "loops, from 4,000 × 3 × 32": lambda times: _whole(4000 * times, 3, 32),
        "samples, from 32 × 3 × 4,000": lambda times: _whole(32, 3, 4000 * times),
        "channels of uneven noise, from 64 × 100 × 64": lambda times: _uneven(100 * times),
        "echoes and loops, from 1,000 echoes": lambda times: _crowded(1000 * times),
    }
    for name, work_of in sizes.items():
        (few_mb, few_ms), (many_mb, many_ms) = _cost(work_of(1)), _cost(work_of(10))
        memory, taken = f"{few_mb:.3g} to {many_mb:.3g} MB", f"{few_ms:.3g} to {many_ms:.3g} ms"
        yield Figure(f"{name}: memory", many_mb / few_mb, "×", most=10, detail=memory)
        yield Figure(f"{name}: time", many_ms / few_ms, "×", most=_MOST_TIME, detail=taken)


def _estimator(channels: int) -> CubeEstimator:
    # At this sample rate, even the longest chirp sweeps less than the carrier.
    chirp = CHIRP.model_copy(update={"sample_rate_hz": 1e9})
    array = Array.uniform(channels, frequency_hz=77e9)
    return CubeEstimator(array, chirp, detector={"max_detections": 10_000})


def _whole(loops: int, channels: int, samples: int) -> _Work:
    estimator = _estimator(channels)
    rows = [(0.3 * samples, 0.1 * loops, 10, 0, 30), (0.6 * samples, 0, -30, 0, 30)]
    cube = Scene(rows, loops, samples, estimator.array, estimator.chirp).cube()
    return lambda: estimator.estimate(cube)


def _uneven(channels: int) -> _Work:
    """Detection alone, as the angles' tables depend on the array and not on the cube."""
    estimator = _estimator(channels)
    cube = Scene([], 64, 64, estimator.array).cube()
    cube[:, ::2] *= 3
    return lambda: estimator.detect(cube)


def _crowded(echoes: int) -> _Work:
    """Five echoes in every sixth Doppler bin; detection alone."""
    estimator = _estimator(3)
    noise = Scene([], echoes // 5 * 6, 64, estimator.array).cube()
    spectrum = np.zeros_like(noise)
    phases = np.random.default_rng(0).random(spectrum[::6, :, 8::12].shape)
    spectrum[::6, :, 8::12] = 30 * np.exp(2j * np.pi * phases)
    cube = noise + np.fft.ifftn(spectrum, axes=(0, 2), norm="ortho").astype(np.complex64)
    return lambda: estimator.detect(cube)


def _cost(work: _Work) -> tuple[float, float]:
    """The peak of memory in MB, and the least processor time in ms."""
    times = []
    for _ in range(_ROUNDS):
        started = time.process_time()
        work()
        times.append(1000 * (time.process_time() - started))
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6, min(times)
