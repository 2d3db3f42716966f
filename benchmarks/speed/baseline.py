"""The paper's programs as one would first write them: CVXPY, Clarabel, the whole grid.

Nothing here comes from the `estimator` package, so the tests also use it as a second opinion.
"""

import math

import cvxpy as cp
import numpy as np

METHODS = ("lasso", "neighbor", "taylor1", "taylor2")
PAPER_ETA = 1e-5


def paper_mu(noise_std: float, sensors: int) -> float:
    return noise_std * math.sqrt(sensors * math.log(sensors))


def stacked(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values.real, values.imag])


def dictionary(method: str, positions: np.ndarray, cells: int) -> np.ndarray:
    """[Re; Im] of D, with the first column of every block first, then the second, and so on."""
    step, slope = 2 / cells, 2j * np.pi * np.asarray(positions)[:, np.newaxis]
    a = np.exp(slope * (-1 + step * np.arange(cells)))
    columns = {
        "lasso": [a],
        "neighbor": [a, a * np.exp(slope * step)],
        "taylor1": [a, a * slope],
        "taylor2": [a, a * slope, a * slope**2 / 2],
    }
    return stacked(np.hstack(columns[method]))


def program(
    method: str,
    matrix: np.ndarray | cp.Parameter,
    y: np.ndarray | cp.Parameter,
    cells: int,
    mu: float,
    eta: float = PAPER_ETA,
) -> tuple[cp.Problem, cp.Variable]:
    x, half = cp.Variable((cells, matrix.shape[1] // cells)), 1 / cells
    x1 = x[:, 0]
    constraints = [x >= 0] if method in ("lasso", "neighbor") else [x1 >= 0]
    if method.startswith("taylor"):
        constraints += [-half * x1 <= x[:, 1], x[:, 1] <= half * x1]
    if method == "taylor2":
        x2, x3, z = x[:, 1], x[:, 2], cp.Variable(cells)
        cone = cp.SOC(x1 + x3 + z, cp.vstack([2 * x2, x1 - x3]), axis=0)
        constraints += [x3 >= 0, x3 <= half**2 * x1, z >= 0, z <= eta, cone]
    misfit = cp.sum_squares(y - matrix @ cp.vec(x, order="F")) / 2
    return cp.Problem(cp.Minimize(misfit + mu * cp.sum(cp.norm(x, 2, axis=1))), constraints), x


def solve_plain(
    method: str, positions: np.ndarray, snapshot: np.ndarray, mu: float, cells: int = 200
) -> tuple[float, np.ndarray]:
    """The optimal value and blocks, with the model built anew."""
    problem, x = program(method, dictionary(method, positions, cells), stacked(snapshot), cells, mu)
    return problem.solve(solver=cp.CLARABEL), x.value


class Parametrised:
    """`taylor2` compiled once for one array, with only the snapshot left to fill in."""

    def __init__(self, positions: np.ndarray, mu: float, cells: int = 200) -> None:
        self._y = cp.Parameter(2 * len(positions))
        matrix = dictionary("taylor2", positions, cells)
        self._problem, self._x = program("taylor2", matrix, self._y, cells, mu)

    def solve(self, snapshot: np.ndarray) -> tuple[float, np.ndarray]:
        self._y.value = stacked(snapshot)
        return self._problem.solve(solver=cp.CLARABEL), self._x.value
