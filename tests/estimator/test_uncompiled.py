"""Kernels give the same replies as plain Python, and leave no trace where Python gives up."""

import math

import numpy as np
import pytest

from estimator import Array, direction, estimate, estimate_frame
from estimator.methods import METHODS
from estimator.numerics import interpreted
from estimator.numerics.interpreted import Allowance, TooSlowError, attempt, metered
from estimator.numerics.jit import Kernel
from tests.estimator.signals import half_waves, noise, received

LINE = half_waves(8)
RADAR = Array.mimo([[0, 0, 0], [0, 2, 0.5]], LINE[:4], slots=[1, 0], wavelength_m=0.004)
SPACE = {"ring": Array.ring(7, 0.6), "panel": Array.panel(3, 3), "radar": RADAR}
FAULTS = {
    "none": lambda y: y,
    "scrambled": lambda y: y[[3, 0, 6, 1, 7, 2, 5, 4]],
    "dead": lambda y: (y.T * (LINE != 1)).T,
    "inverted": lambda y: (y.T * np.where(LINE == 1, -1, 1)).T,
}
# A time; and a bound that is itself of the size of the solver's tolerance.
UNREPEATABLE = {"elapsed_ms", "duality_gap"}


def assert_same(found, wanted, path="reply"):
    assert type(found) is type(wanted), path
    if isinstance(wanted, dict):
        assert found.keys() == wanted.keys(), path
        for name in wanted.keys() - UNREPEATABLE:
            assert_same(found[name], wanted[name], f"{path}.{name}")
    elif isinstance(wanted, list):
        for one, other in zip(found, wanted, strict=True):
            assert_same(one, other, path)
    elif isinstance(wanted, float):
        assert found == pytest.approx(wanted, rel=1e-6, abs=1e-8), path
    else:
        assert found == wanted, path


@pytest.fixture
def check(monkeypatch):
    def in_python(kernel, *arguments):
        if interpreted.uncompiled.get():
            return kernel.in_python(*arguments)
        return attempt(kernel.in_python, arguments, Allowance(math.inf))

    def both_ways(work):
        wanted = work().to_dict()
        monkeypatch.setattr(Kernel, "__call__", in_python)
        assert_same(work().to_dict(), wanted)

    return both_ways


pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("method", METHODS)
def test_each_method(check, method):
    y = received(LINE, [-0.3, 0.4], snapshots=50)
    check(lambda: estimate(LINE, y, method=method, include="spectrum"))


@pytest.mark.slow
@pytest.mark.parametrize("snapshots", [1, 50])
@pytest.mark.parametrize("fault", FAULTS)
def test_faulty_channels(check, fault, snapshots):
    y = FAULTS[fault](received(LINE, [0.4], snapshots=snapshots))
    check(lambda: estimate(LINE, y))


@pytest.mark.slow
@pytest.mark.parametrize(("method", "snapshots"), [("ml", 1), ("taylor2", 30)])
@pytest.mark.parametrize("name", SPACE)
def test_arrays_in_space(check, name, method, snapshots):
    array, generator = SPACE[name], np.random.default_rng(0)
    y = array.responses(direction([10, 60], 20)) @ noise(generator, 2, snapshots)
    y += 0.02 * noise(generator, *y.shape)
    check(lambda: estimate(array, y, method=method))


def test_a_frame(check):
    detections = received(LINE, [-0.3, 0.4], snapshots=4).T
    check(lambda: estimate_frame(LINE, detections))


def writes_and_divides(work, by):
    work[0] -= 1
    return work[0], 1 / by


def spins(work):
    work[0] = 0
    while True:
        for _ in range(10):
            pass


def test_what_a_kernel_writes_is_kept_only_if_it_ends():
    work = np.array([5.0])
    with pytest.raises(ZeroDivisionError):
        attempt(writes_and_divides, (work, 0), Allowance(1))
    result = attempt(writes_and_divides, (work, 2), Allowance(1))
    assert (work[0], result, type(result[0])) == (4, (4, 0.5), float)


def test_a_long_loop_is_stopped():
    work = np.array([5.0])
    with pytest.raises(TooSlowError):
        attempt(metered(spins), (work,), Allowance(0.01))
    assert work[0] == 5
