"""Vector instructions, the scan, a line's quick plan, and how kernels keep their memory."""

import gc
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from estimator import Array, Estimator, FrameEstimator
from estimator.array.manifold import responses
from estimator.array.model import ArrayModel
from estimator.array.scan import CLOSED
from estimator.detection.plain_line import plan_of
from estimator.likelihood.fit import projected
from estimator.likelihood.heights import heights_of
from estimator.likelihood.refine import Likelihood
from estimator.numerics import linalg
from estimator.numerics.interpreted import uncompiled
from tests.estimator.signals import noise


@pytest.fixture
def in_python():
    token = uncompiled.set(True)
    yield
    uncompiled.reset(token)


@pytest.mark.slow
@pytest.mark.parametrize("size", [0, 1, 2, 7])
@pytest.mark.parametrize("gap", [1, 3])
@pytest.mark.parametrize("form", ["for_python", "py_func", "in_python"])
def test_the_primitives_equal_numpy_and_keep_within_their_vectors(size, gap, form):
    whole = noise(np.random.default_rng(size), 3, 30)
    left, right, out = whole[0, ::gap][:size], whole[1, ::gap], whole[2, ::gap]
    with_left = right[:size]
    assert getattr(linalg.inner, form)(left, right) == pytest.approx(np.vdot(left, with_left))
    real = getattr(linalg.real_inner, form)(left, right)
    assert real == pytest.approx(np.vdot(left, with_left).real)
    for primitive, arguments, expected in (
        (linalg.add_multiple, (2 - 1j, left), out[:size] + (2 - 1j) * left),
        (linalg.fill_product, (left, right), left * with_left),
        (linalg.fill_scaled, (0.3, left), 0.3 * left),
    ):
        wanted = whole.copy()
        wanted[2, ::gap][:size] = expected
        getattr(primitive, form)(out, *arguments)
        np.testing.assert_allclose(whole, wanted, atol=1e-14)


SCANNED = {
    "lattice": Array.uniform(12),
    "uneven line": Array([0, 0.43, 1.7, 2.31, 3.9, 4.4, 6.05]),
    "panel": Array.panel(3, 4),
    "narrow": Array.panel(2, 3),
    "overlapped": Array.mimo([0, 1, 2.5], [0, 0.5, 1, 1.5]),
    "ring": Array.ring(7, 0.6),
    "whitened": Array.uniform(6, noise_covariance=np.eye(6) + 0.4),
}


@pytest.mark.parametrize("name", SCANNED)
def test_a_scans_heights_are_what_least_squares_would_explain(name, in_python):
    model = ArrayModel(SCANNED[name])
    manifold, cells = model.manifold, model.scan_grid.points()
    data, waves = noise(np.random.default_rng(0), 2, model.array.size), responses(manifold, cells)
    held = np.flatnonzero(model.scan.energies)[[3, -9]]
    likelihood = Likelihood(manifold, data, 8.0, np.array([1e9]))
    heights = heights_of(likelihood, model.scan, data[0, :0], projected(likelihood, cells[held]))

    def explained(chosen):
        return np.sum(np.abs(np.linalg.qr(waves[chosen].T)[0].conj().T @ data.T) ** 2)

    for row, others in zip(heights, (held[1:], held[:1], held), strict=True):
        tried = np.flatnonzero(row != CLOSED)
        assert tried.size > np.count_nonzero(model.scan.energies) / 2 and tried[-1] < len(cells)
        wanted = [explained([*others, cell]) - explained(others) for cell in tried]
        np.testing.assert_allclose(row[tried], wanted, rtol=1e-4, atol=1e-4)


def assert_equal_records(found, wanted, path="plan"):
    if hasattr(wanted, "_fields"):
        for name in wanted._fields:
            assert_equal_records(getattr(found, name), getattr(wanted, name), f"{path}.{name}")
    elif np.size(wanted) or np.size(found):
        np.testing.assert_allclose(found, wanted, atol=1e-6, rtol=1e-9, err_msg=path)


@pytest.mark.parametrize("method", ["lasso", "neighbor", "taylor1", "taylor2"])
@pytest.mark.parametrize("model", ["complex", "positive"])
@pytest.mark.parametrize("positions", [[1, 1.5, 2, 2.5], [0.2, 0.9, 1.3, 2.75, 2.75]])
def test_a_plain_line_gets_the_plan_that_any_other_array_would(method, model, positions, in_python):
    array = Array(positions, phase_sign=-1)
    preparation = Estimator(array, method=method, signal_model=model, grid_size=40).preparation
    quick = plan_of(preparation.plain_line, model == "positive")
    assert_equal_records(quick, preparation.plan(False))


def crowded_frame(seed):
    generator, line = np.random.default_rng(seed), Array.uniform(8)
    waves = line.steering(generator.uniform(-1, 1, 200)).T.reshape(2, 100, 8)
    return waves[0] + 0.3j * waves[1] + 0.05 * noise(generator, 100, 8)


def test_frames_leave_no_memory_and_no_reference_behind():
    frames, cells = FrameEstimator(Array.uniform(8)), crowded_frame(0)
    frames.estimate(cells, threads=1)
    places = frames.estimator.preparation.model.manifold.places
    references = sys.getrefcount(places)
    tracemalloc.start()
    try:
        for _ in range(3):  # Python's own caches fill in the first rounds.
            before = tracemalloc.get_traced_memory()[0]
            for _ in range(10):
                frames.estimate(cells, threads=1)
            gc.collect()
            grown = tracemalloc.get_traced_memory()[0] - before
    finally:
        tracemalloc.stop()
    assert grown < 50_000  # One block lost in each detection would be 200 kB.
    assert sys.getrefcount(places) == references


def test_threads_that_share_an_estimator_get_what_one_would():
    frames, cells = FrameEstimator(Array.uniform(8)), [crowded_frame(seed) for seed in range(12)]
    alone = [frames.estimate(one, threads=1).points["u"] for one in cells]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda one: frames.estimate(one).points["u"], cells))
    assert all(map(np.array_equal, together, alone))
