"""The programs with two offsets a cell: both solvers, and the dual certificate in plain NumPy."""

import numpy as np
import pytest

from benchmarks.speed.baseline import METHODS
from estimator import Array, direction, estimate
from tests.estimator.signals import noise


def problem(seed, snapshots=1, flat=(0, 1, 1)):
    generator = np.random.default_rng(seed)
    array = Array(generator.uniform(-0.8, 0.8, (7, 3)) * flat)
    towards = direction(*generator.uniform(-45, 45, (2, 2)))
    signals = np.array([[1.0], [0.6]]) if snapshots == 1 else noise(generator, 2, snapshots)
    return array, array.responses(towards) @ signals + 0.1 * noise(generator, 7, snapshots)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("seed", "snapshots", "options"),
    [
        (0, 1, {"mu": 0.5}),
        (1, 1, {"mu": 0.5, "signal_model": "positive"}),
        (2, 40, {}),
        *(pytest.param(s, 1 + 30 * (s % 2), {}, marks=pytest.mark.slow) for s in range(3, 9)),
    ],
)
def test_both_solvers_reach_the_same_optimum_on_planar_arrays(method, seed, snapshots, options):
    array, data = problem(seed, snapshots)
    quick, slow = (
        estimate(array, data, method=method, solver=solver, grid_size=12, **options).diagnostics
        for solver in ("fast", "reference")
    )
    assert [(one.solver, one.status) for one in (quick, slow)] == [
        ("fast", "optimal"),
        ("reference", "optimal"),
    ]
    assert quick.objective == pytest.approx(slow.objective, rel=1e-5)


@pytest.mark.parametrize("view", [None, (15, 15)], ids=["sphere", "circle"])
def test_both_solvers_agree_where_the_cells_differ(view):
    array, data = problem(4, flat=(1, 1, 1))
    told = {"grid_size": 24, "mu": 0.8, "elevation_view_deg": view}
    quick, slow = (
        estimate(array, data, solver=s, **told).diagnostics for s in ("fast", "reference")
    )
    assert (quick.solver, slow.status) == ("fast", "optimal")
    assert quick.objective == pytest.approx(slow.objective, rel=1e-5)


def test_the_blocks_on_a_panel_are_taylors_and_pass_the_dual_certificate():
    array, mu, half = Array.panel(3, 3), 0.4, 1 / 16
    data = array.responses(direction([-20, 30], [10, -25])) @ [1, 0.7j]
    data += 0.05 * noise(np.random.default_rng(0), 9)
    result = estimate(array, data, mu=mu, grid_size=16, include="coefficients")
    cells, blocks = result.coefficients, result.coefficients.blocks
    _, y, z = 2 * np.pi * (array.points - array.points.mean(axis=0)).T
    factors = np.array([y**0, 1j * y, 1j * z, -y * y / 2, -y * z, -z * z / 2])
    # Cells on the rim lie a little beyond it, so their angles do not give their places exactly.
    seen = direction(cells.azimuth_deg, cells.elevation_deg)[:, 1:]
    p, q = ((np.floor(seen / (2 * half)) * 2 + 1) * half).T
    inside = np.hypot(p, q) < 0.95
    columns = np.exp(1j * (np.outer(p, y) + np.outer(q, z)))[:, None] * factors
    assert not blocks[~inside].any()
    residual = data - np.einsum("cb,cbm->m", blocks, columns)
    s, t = np.mgrid[-half:half:41j, -half:half:41j].reshape(2, -1)
    atoms = np.array([s**0, s, t, s * s, s * t, t * t])
    scores = np.abs(columns[inside].conj() @ residual @ atoms) / np.linalg.norm(atoms, axis=0)
    assert scores.max() <= mu * (1 + 1e-4)
    dual = np.vdot(residual, data).real - np.vdot(residual, residual).real / 2
    assert result.diagnostics.objective == pytest.approx(dual, rel=1e-5)
