"""A recording, in processor time: beside pyroomacoustics and its own length, and as it grows."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from benchmarks import talkers
from benchmarks.figure import Figure
from estimator import estimate_recording
from tests.estimator.recording import scenes

# The peak memory comes from /proc, as getrusage's would include that of the parent process.
_WITH_PEAK = """
import atexit, pathlib, sys
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text(), file=sys.stderr))
from service.cli import main
main()
"""


def _seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def _peak_kib(samples: np.ndarray) -> int:
    with tempfile.TemporaryDirectory() as folder:
        wavfile.write(path := Path(folder, "a.wav"), talkers.RATE, samples.T)
        ring = ["--elements", "6", "--radius", "0.046", "--unit", "m"]
        command = [sys.executable, "-c", _WITH_PEAK, "recording", str(path), *ring]
        status = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return int(status.split("VmHWM:")[1].split()[0])


def _beside_the_peers(room: str, drawn: list[talkers.Scene]) -> Iterator[Figure]:
    """Scene by scene, so that all meet the same drift of the machine."""
    times = [
        [
            _seconds(partial(estimate_recording, *scene[:2], talkers.RATE)),
            *(_seconds(partial(talkers.peer_azimuths, name, scene)) for name in talkers.PEERS),
        ]
        for scene in drawn
    ]
    ours, *others = np.mean(times, axis=0)
    for name, theirs in zip(talkers.PEERS, others, strict=True):
        what, detail = f"{room}: 3 s of speech, over {name}'s time", f"{1000 * ours:.0f} ms"
        yield Figure(what, ours / theirs, "×", most=1, detail=detail)


def figures() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    if find_spec("pyroomacoustics") and shutil.which("espeak-ng"):
        for room in (talkers.simulated, *[talkers.measured] * talkers.MEASURED_ROOM.exists()):
            yield from _beside_the_peers(room.__name__, [room(rng, n) for n in (1, 2, 3) * 3])
    band = scenes.busy_band(rng, length=2_400_000)[0].astype(np.complex64)
    short, long = (_seconds(partial(scenes.on_the_ring, band[:, :n])) for n in (240_000, None))
    yield Figure("1 s of five channels at 2.4 MHz", long, " s", most=1)
    yield Figure("that, over a tenth of it", long / short, "×", most=10)
    if sys.platform == "linux":
        second = (3000 * scenes.two_talkers(rng)).astype(np.int16)
        small, large = (_peak_kib(np.tile(second, seconds)) for seconds in (30, 300))
        yield Figure("peak memory for a file of 300 s, over 30 s", large / small, "×", most=1.05)
