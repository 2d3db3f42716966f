"""Both solvers against stored optima, a plain CVXPY program, and the dual certificate."""

import cvxpy as cp
import numpy as np
import pytest

from benchmarks.speed import baseline
from estimator import PAPER_MODE
from estimator.sparse.solvers import fast
from tests import cases
from tests.estimator.signals import codes, found, half_waves, received, run, steering

PAPER = PAPER_MODE.model_dump(exclude_defaults=True)
METHODS = pytest.mark.parametrize("method", baseline.METHODS)
SOLVERS = pytest.mark.parametrize("solver", ["fast", "reference"])


def random_problem(seed):
    """Positions off any lattice, in any order; data; μ; and a grid size."""
    generator = np.random.default_rng(seed)
    positions = generator.uniform(-2, 6, generator.integers(5, 14))
    u, sigma = generator.uniform(-1, 1, generator.integers(1, 4)), 10 ** generator.uniform(-2, -0.5)
    data = steering(positions, u) @ generator.uniform(0.5, 2, u.size)
    data += received(positions, [], sigma, seed=seed)
    mu = baseline.paper_mu(sigma, positions.size)
    return positions, data, mu, int(generator.integers(40, 120))


@SOLVERS
@METHODS
@pytest.mark.parametrize("case", cases.optima())
def test_the_stored_optima(case, method, solver):
    data = np.array(case["snapshot"]["re"]) + 1j * np.array(case["snapshot"]["im"])
    given = {name: case[name] for name in ("grid_size", "mu", "eta")}
    peaks = sorted(case["peak_u"][method])
    options = PAPER | given | {"method": method, "solver": solver, "sources": len(peaks)}
    result = run(case["positions"], data, **options)
    assert (result.diagnostics.solver, result.diagnostics.status) == (solver, "optimal")
    assert result.diagnostics.objective == pytest.approx(case["objective"][method], rel=1e-5)
    assert found(result) == pytest.approx(peaks, abs=2e-4)


@METHODS
@pytest.mark.parametrize("seed", range(6))
def test_both_solvers_match_the_plain_program_on_random_geometries(method, seed):
    positions, data, mu, cells = random_problem(seed)
    expected, _ = baseline.solve_plain(method, positions, data, mu, cells)
    for solver in ("fast", "reference"):
        given = {"method": method, "mu": mu, "eta": 1e-5, "grid_size": cells, "solver": solver}
        solve = run(positions, data, **PAPER | given).diagnostics
        assert (solve.solver, solve.status) == (solver, "optimal")
        assert solve.objective == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("eta", [0, 1e-7, 1e-3, 1])
def test_the_slack_enters_as_in_the_paper(eta):
    positions, data, mu, cells = random_problem(1)
    matrix = baseline.dictionary("taylor2", positions, cells)
    problem, _ = baseline.program("taylor2", matrix, baseline.stacked(data), cells, mu, eta)
    result = run(positions, data, ["coefficients"], **PAPER, mu=mu, eta=eta, grid_size=cells)
    assert result.diagnostics.objective == pytest.approx(problem.solve(cp.CLARABEL), rel=1e-5)
    x1, x2, x3 = result.coefficients.blocks.real.T
    assert np.all(np.abs(x2) <= x1 / cells + 1e-12)
    assert np.all((x3 >= -1e-12) & (x3 <= x1 / cells**2 + 1e-12))
    assert np.all(np.hypot(2 * x2, x1 - x3) <= x1 + x3 + eta + 1e-12)


def unit_blocks(method, step):
    p = np.linspace(-step / 2, step / 2, 201)
    blocks = {
        "lasso": [p**0],
        "neighbor": [0.5 - p / step, 0.5 + p / step],
        "taylor1": [p**0, p],
        "taylor2": [p**0, p, p**2],
    }[method]
    return blocks / np.linalg.norm(blocks, axis=0)


@METHODS
@pytest.mark.parametrize("seed", range(8))
def test_the_complex_model_passes_its_dual_certificate(method, seed):
    positions, data, mu, cells = random_problem(seed)
    data = data * np.exp(1j * seed)
    result = run(positions, data, ["coefficients"], method=method, mu=mu, grid_size=cells)
    real, imag = np.split(baseline.dictionary(method, positions - positions.mean(), cells), 2)
    columns = real + 1j * imag
    residual = data - columns @ result.coefficients.blocks.T.ravel()
    pulls = (columns.conj().T @ residual).reshape(-1, cells)
    assert np.abs(pulls.T @ unit_blocks(method, 2 / cells)).max() <= mu * (1 + 1e-4)
    dual = np.vdot(residual, data).real - np.vdot(residual, residual).real / 2
    assert result.diagnostics.objective == pytest.approx(dual, rel=1e-5)
    assert (result.diagnostics.solver, result.diagnostics.status) == ("fast", "optimal")


@METHODS
def test_the_solvers_agree_on_the_complex_model(method):
    positions, data, mu, cells = random_problem(3)
    quick, slow = (
        run(positions, 1j * data, method=method, mu=mu, grid_size=cells, solver=solver).diagnostics
        for solver in ("fast", "reference")
    )
    assert (slow.solver, slow.status) == ("reference", "optimal")
    assert quick.objective == pytest.approx(slow.objective, rel=1e-5)


@SOLVERS
@METHODS
def test_merging_equal_lags_keeps_the_optimum_of_the_whole_covariance(method, solver):
    positions, sigma, mu, cells = half_waves([3, 0, 1, 1, 7]), 0.3, 2.0, 60
    data = received(positions, [-0.4, 0.31], sigma, snapshots=40)
    vectorized = (data @ data.conj().T / 40 - sigma**2 * np.eye(5)).ravel()
    lags = np.subtract.outer(positions, positions).ravel()
    expected, _ = baseline.solve_plain(method, lags, vectorized, mu, cells)
    given = {"mu": mu, "eta": 1e-5, "grid_size": cells, "noise_std": sigma, "solver": solver}
    result = run(positions, data, method=method, **given)
    assert result.diagnostics.objective == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("sensors", "spacing"), [(4, 0.5), (8, 0.5), (8, 0.1), (16, 0.5)])
def test_close_sources_on_a_short_array_need_no_fallback(sensors, spacing):
    """The grid is then far finer than the beam, so the atoms are all but dependent."""
    positions = spacing * np.arange(sensors)
    for seed in range(200):
        u = np.random.default_rng(seed).uniform(-0.9, 0.9, 3)
        result = run(positions, received(positions, u, 0.005, seed=seed), calibration_error=0)
        assert result.diagnostics.status == "optimal"


@METHODS
def test_a_large_weight_leaves_no_block(method):
    positions, data, _, cells = random_problem(0)
    result = run(positions, data, ["coefficients"], method=method, mu=1e3, grid_size=cells)
    assert not result.coefficients.blocks.any()
    assert result.diagnostics.objective == pytest.approx(np.vdot(data, data).real / 2)


@pytest.mark.parametrize("signal_model", ["positive", "complex"])
def test_an_unproven_answer_goes_to_clarabel_and_says_so(monkeypatch, signal_model):
    positions, data, mu, cells = random_problem(2)
    options = {"signal_model": signal_model, "mu": mu, "grid_size": cells}
    proven = run(positions, data, **options).diagnostics
    monkeypatch.setattr(fast, "PROVEN_GAP", -1.0)
    result = run(positions, data, **options)
    assert (result.diagnostics.solver, result.diagnostics.status) == ("reference", "fallback")
    assert "solver_fallback" in codes(result)
    assert result.diagnostics.objective == pytest.approx(proven.objective, rel=1e-5)


def test_a_program_too_dense_to_finish_stops_and_says_so():
    line = half_waves(86)
    result = run(line, received(line, [0.1, 0.5], 0.1), mu=1e-6)
    assert (result.diagnostics.solver, result.diagnostics.status) == ("fast", "not_converged")
    assert found(result) == pytest.approx([0.1, 0.5], abs=5e-4)


def test_noise_on_a_long_array_leaves_a_sparse_program():
    line = half_waves(192)
    result = run(line, received(line, [], 1), ["coefficients"])
    assert (result.sources, result.diagnostics.status) == ([], "optimal")
    assert np.count_nonzero(result.coefficients.blocks[:, 0]) < 60


def test_a_program_that_neither_solver_finishes_says_so(monkeypatch):
    def give_up(*_, **__):
        raise cp.SolverError

    monkeypatch.setattr(fast, "PROVEN_GAP", -1.0)
    monkeypatch.setattr(cp.Problem, "solve", give_up)
    result = run(*random_problem(2)[:2])
    assert result.diagnostics.status == "not_converged"
    assert "not_converged" in codes(result)
