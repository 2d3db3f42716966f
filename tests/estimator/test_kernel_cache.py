"""Damage to the kernels' cache, or no place for one, costs a compilation and nothing else."""

import hashlib
import json
import subprocess
import sys

import pytest

from tests import harness

NAMES = ["sound", "empty", "cut", "zeroed", "flipped", "foreign", "folder"]
KERNELS = """
import numpy as np
from estimator.numerics.jit import kernel

TABLE = np.arange(200_000.0)

@kernel
def looks_up(x):
    return TABLE[x]
""" + "".join(f"\n@kernel\ndef {name}(x):\n    return x + 1\n" for name in NAMES)
RUN = f"""
import json, tiny
assert tiny.looks_up(7) == 7
kernels = {{name: getattr(tiny, name) for name in {NAMES}}}
assert all(kernel(1) == 2 for kernel in kernels.values())
print(json.dumps([name for name, one in kernels.items() if one.for_python.stats.cache_misses]))
"""
TAKES_ITS_TURN = """
import fcntl, os, estimator, tiny

def call_every_kernel():
    tiny.sound(1)
    try:
        fcntl.flock(os.open(os.environ["NUMBA_CACHE_DIR"], 0), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        print('"locked"')

estimator.warming._call_every_kernel = call_every_kernel
estimator.warm_up()
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "tiny.py").write_text(KERNELS)

    def in_a_new_process(cache, script=RUN):
        variables = harness.environment(NUMBA_CACHE_DIR=cache, PYTHONPATH=harness.ROOT)
        command = [sys.executable, "-c", script]
        return json.loads(subprocess.check_output(command, cwd=tmp_path, env=variables))

    return in_a_new_process


@pytest.mark.slow
def test_each_damaged_kernel_is_compiled_once_more(run, tmp_path):
    cache = tmp_path / "cache"
    assert run(cache) == NAMES
    files = {name: next(cache.glob(f"tiny.{name}-*")) for name in NAMES}
    whole, gone = files["flipped"].read_bytes(), b"cno_such_module\nName\n."
    files["empty"].write_bytes(b"")
    files["cut"].write_bytes(files["cut"].read_bytes()[:-100])
    files["zeroed"].write_bytes(bytes(len(whole)))
    files["flipped"].write_bytes(whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:])
    files["foreign"].write_bytes(hashlib.sha256(gone).digest() + gone)
    files["folder"].unlink()
    files["folder"].mkdir()
    assert run(cache) == NAMES[1:]
    assert run(cache) == ["folder"]


def test_with_no_place_for_a_cache_the_kernels_still_run(run, tmp_path):
    """Under a file, where not even root can make a folder."""
    assert run(tmp_path / "tiny.py" / "cache") == NAMES


def test_processes_take_turns_at_a_cache_that_does_not_exist_yet(run, tmp_path):
    assert run(tmp_path / "new" / "cache", TAKES_ITS_TURN) == "locked"
