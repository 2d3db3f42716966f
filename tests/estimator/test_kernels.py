"""The compiled kernels against NumPy, brute force and finite differences."""

import subprocess
import sys

import numpy as np
import pytest

from estimator.array.steering import correlate
from estimator.array.view import alias_period
from estimator.likelihood.projection import derivatives, project
from estimator.numerics import linalg
from estimator.sparse.solvers import pricing
from estimator.sparse.solvers.slack_cone import box_score
from tests import harness
from tests.estimator.signals import noise

SEEDS = pytest.mark.parametrize("seed", range(10))


def test_the_sweep_equals_a_product_with_the_dictionary():
    generator = np.random.default_rng(0)
    rates, vectors = generator.uniform(-300, 300, 9), noise(generator, 2, 9)
    real, imag = correlate(rates, vectors, -1.0, 0.001, 2001)
    dictionary = np.exp(1j * np.outer(rates, np.linspace(-1, 1, 2001)))
    assert real + 1j * imag == pytest.approx(vectors @ dictionary.conj(), abs=1e-10)


def test_cholesky_solves_and_knows_an_indefinite_matrix():
    vectors = noise(np.random.default_rng(0), 5, 8)
    gram, target = linalg.real_gram(vectors), np.arange(5.0)
    expected = np.linalg.solve((vectors.conj() @ vectors.T).real, target)
    assert not linalg.factorise(gram - 100 * np.eye(5))
    assert linalg.factorise(gram)
    linalg.solve_factorised(gram, target)
    assert target == pytest.approx(expected)


@SEEDS
@pytest.mark.parametrize("positive", [True, False])
@pytest.mark.parametrize(
    ("rows", "weights"), [(2, [0.5, 0, 0.5, 0, 0]), (3, [1, 0, 0.01, 0, 1e-4])]
)
def test_pricing_finds_the_best_atom_of_the_grid(seed, positive, rows, weights):
    g, t = noise(np.random.default_rng(seed), rows, 30), np.linspace(-1, 1, 20_001)
    values = np.vander(t, rows, increasing=True) @ g
    dense = (values.real if positive else np.abs(values)).T / np.polyval(weights[::-1], t) ** 0.5
    scores, offsets = pricing.curve_scores(
        g.real.copy(), g.imag.copy(), np.array(weights, float), 0.1, positive
    )
    admitted = dense.max(axis=1) > pricing.admission_floor(dense.max(), 0.1)
    assert scores[admitted] == pytest.approx(dense.max(axis=1)[admitted], rel=1e-6)
    assert offsets[admitted] == pytest.approx(t[dense.argmax(axis=1)][admitted], abs=1e-3)


@SEEDS
def test_the_closed_form_over_the_box_equals_a_dense_search(seed):
    half, (p, s) = 0.4, np.meshgrid(np.linspace(-1, 1, 401), np.linspace(0, 1, 201))
    for g in np.random.default_rng(seed).normal(size=(20, 3)) * [1, 0.2, 0.03]:
        dense = (g[0] + g[1] * p + g[2] * s) / np.sqrt(1 + (half * p) ** 2 + (half**2 * s) ** 2)
        assert box_score(*g, half) == pytest.approx(max(dense.max(), 0), abs=1e-5)


def test_peaks_come_highest_first():
    scores = np.array([5.0, 1, 2, 2, 0, 7, 3, 4, 0, 0.5])
    assert pricing.highest_peaks(scores, 1.0, 3).tolist() == [5, 0, 7]


@SEEDS
@pytest.mark.parametrize("real", [False, True])
def test_the_likelihood_and_its_derivatives(seed, real):
    generator = np.random.default_rng(seed)
    rates, data, u = (
        generator.uniform(-15, 15, 9),
        noise(generator, 2, 9),
        np.array([-0.4, 0.1, 0.5]),
    )

    def cost(at):
        matrix, target = np.exp(1j * np.outer(rates, at)), data.T
        if real:
            matrix, target = (np.vstack([part.real, part.imag]) for part in (matrix, target))
        return np.linalg.lstsq(matrix, target)[1].sum()

    def slope(at):
        return np.array([cost(at + step) - cost(at - step) for step in 1e-5 * np.eye(3)]) / 2e-5

    fit = project(rates, data, u, np.zeros(3), real)
    descent, hessian, _ = derivatives(rates, fit, real)
    bend = [(slope(u + step) - slope(u - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    assert fit.cost == pytest.approx(cost(u))
    assert -2 * descent == pytest.approx(slope(u), rel=1e-5, abs=1e-5)
    assert 2 * hessian == pytest.approx(np.array(bend), rel=1e-3, abs=1e-2)


@pytest.mark.parametrize(
    ("positions", "period"),
    [([0, 0.5, 2], 2), ([0, 2, 5], 1), ([0, 1.5, 4.5], 2 / 3), ([0, 0.5, 1.13], np.inf)],
)
def test_the_alias_period_is_that_of_the_lattice(positions, period):
    assert alias_period(np.array(positions, float), 0.0) == pytest.approx(period)


def test_nothing_is_left_to_compile_after_the_warm_up():
    command = [sys.executable, "-m", "tests.estimator.count_late_kernels"]
    done = subprocess.run(command, cwd=harness.ROOT, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[]\n", "")
