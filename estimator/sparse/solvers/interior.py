"""A primal-dual interior-point method for positive `taylor2` on a few cells.

A block is held as (c, p, s) = (x1, x2/h, x3/h²), with h = δ/2. The slack z = η is always the
loosest, which leaves five constraints: c − p, c + p, s, c − s and
s + η/(2h²) − p²/(c + η/2) are all ≥ 0.
"""

import math

import numpy as np

from estimator.numerics.budget import is_spent, spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import factorise, solve_factorised
from estimator.numerics.types import Reals

CONSTRAINTS = 5
CONE = 4
_MOST_STEPS = 60


@leaf
def block_norm(block: Reals, half: float) -> float:
    return math.sqrt(block[0] ** 2 + (half * block[1]) ** 2 + (half * half * block[2]) ** 2)


@leaf
def fill_constraints(block: Reals, half: float, eta: float, values: Reals, normals: Reals) -> None:
    """The five constraints' values and gradients."""
    c, p, s = block[0], block[1], block[2]
    ratio = p / (c + eta / 2)
    values[0], normals[0, 0], normals[0, 1], normals[0, 2] = c - p, 1.0, -1.0, 0.0
    values[1], normals[1, 0], normals[1, 1], normals[1, 2] = c + p, 1.0, 1.0, 0.0
    values[2], normals[2, 0], normals[2, 1], normals[2, 2] = s, 0.0, 0.0, 1.0
    values[3], normals[3, 0], normals[3, 1], normals[3, 2] = c - s, 1.0, 0.0, -1.0
    values[CONE] = s + eta / (2 * half * half) - p * ratio
    normals[CONE, 0], normals[CONE, 1], normals[CONE, 2] = ratio * ratio, -2 * ratio, 1.0


@kernel
def _descent(gram: Reals, target: Reals, x: Reals, half: float, mu: float) -> Reals:
    """Minus the objective's gradient."""
    descent, flat = target.copy(), x.reshape(x.size)
    for row in range(flat.size):
        product = 0.0
        for column in range(flat.size):
            product += gram[row, column] * flat[column]
        descent[row] -= product
    for i in range(len(x)):
        pull = mu / block_norm(x[i], half)
        for j in range(3):
            descent[3 * i + j] -= pull * x[i, j]
            pull *= half * half
    return descent


@kernel
def _newton_matrix(
    gram: Reals,
    x: Reals,
    slack: Reals,
    dual: Reals,
    normals: Reals,
    half: float,
    mu: float,
    eta: float,
) -> Reals:
    matrix = gram.copy()
    metric = (1.0, half**2, half**4)
    for i in range(len(x)):
        norm = block_norm(x[i], half)
        bend = (x[i, 1] / (x[i, 0] + eta / 2), -1.0, 0.0)
        for j in range(3):
            matrix[3 * i + j, 3 * i + j] *= 1 + 1e-13
            matrix[3 * i + j, 3 * i + j] += mu * metric[j] / norm
            for k in range(j + 1):
                entry = 2 * dual[i, CONE] * bend[j] * bend[k] / (x[i, 0] + eta / 2)
                entry -= mu * metric[j] * x[i, j] * metric[k] * x[i, k] / norm**3
                for n in range(CONSTRAINTS):
                    entry += dual[i, n] / slack[i, n] * normals[i, n, j] * normals[i, n, k]
                matrix[3 * i + j, 3 * i + k] += entry
    return matrix


@kernel
def _direction(
    factor: Reals,
    descent: Reals,
    values: Reals,
    normals: Reals,
    slack: Reals,
    dual: Reals,
    aim: Reals,
) -> tuple[Reals, Reals, Reals, float]:
    """Steps in x, slack and dual toward slack·dual = aim, and the longest that keeps both > 0."""
    step = descent.copy()
    for i in range(len(slack)):
        for n in range(CONSTRAINTS):
            push = (aim[i, n] - dual[i, n] * (values[i, n] - slack[i, n])) / slack[i, n]
            for j in range(3):
                step[3 * i + j] += push * normals[i, n, j]
    solve_factorised(factor, step)
    slack_step, dual_step, fastest = np.empty_like(slack), np.empty_like(slack), 1e-9
    for i in range(len(slack)):
        for n in range(CONSTRAINTS):
            change = values[i, n] - slack[i, n]
            for j in range(3):
                change += normals[i, n, j] * step[3 * i + j]
            slack_step[i, n] = change
            dual_step[i, n] = (aim[i, n] - dual[i, n] * change) / slack[i, n] - dual[i, n]
            fastest = max(fastest, -change / slack[i, n], -dual_step[i, n] / dual[i, n])
    return step, slack_step, dual_step, 1 / fastest


@leaf
def _product_after(
    slack: Reals, dual: Reals, slack_step: Reals, dual_step: Reals, length: float
) -> float:
    total = 0.0
    for i in range(len(slack)):
        for n in range(CONSTRAINTS):
            total += (slack[i, n] + length * slack_step[i, n]) * (
                dual[i, n] + length * dual_step[i, n]
            )
    return total


@leaf
def _errors(
    descent: Reals, values: Reals, normals: Reals, slack: Reals, dual: Reals
) -> tuple[float, float]:
    """The worst violation of stationarity, and of complementarity in the objective's units."""
    stationarity = complementarity = 0.0
    for i in range(len(slack)):
        for j in range(3):
            force = descent[3 * i + j]
            for n in range(CONSTRAINTS):
                force += dual[i, n] * normals[i, n, j]
            stationarity = max(stationarity, abs(force))
        for n in range(CONSTRAINTS):
            complementarity += dual[i, n] * (slack[i, n] + abs(values[i, n] - slack[i, n]))
    return stationarity, complementarity


@kernel
def solve_interior(
    gram: Reals,
    target: Reals,
    masses: Reals,
    half: float,
    mu: float,
    eta: float,
    tolerance: float,
    work: Reals,
) -> tuple[Reals, Reals]:
    """Minimise ½·xᵀ·gram·x − targetᵀ·x + μ·Σ‖block‖ by Mehrotra's method, from `masses` > 0.

    Returns feasible blocks and the multipliers of their constraints.
    """
    count, total_mass = masses.size, 0.0
    x, normals = np.zeros((count, 3)), np.empty((count, CONSTRAINTS, 3))
    values, dual = np.empty((count, CONSTRAINTS)), np.empty((count, CONSTRAINTS))
    for i in range(count):
        x[i, 0], x[i, 2] = masses[i], masses[i] / 2
        total_mass += masses[i]
        fill_constraints(x[i], half, eta, values[i], normals[i])
    slack = values.copy()
    for i in range(count):
        for n in range(CONSTRAINTS):
            dual[i, n] = 0.02 * mu * total_mass / (count * slack[i, n])
    for _ in range(_MOST_STEPS):
        descent = _descent(gram, target, x, half, mu)
        stationarity, complementarity = _errors(descent, values, normals, slack, dual)
        for i in range(count):  # Mending a cone at the end would shift the gradient this far.
            stationarity = max(stationarity, -values[i, CONE] * abs(gram[3 * i + 2, 3 * i]))
        if stationarity <= tolerance * mu and complementarity <= tolerance * mu * total_mass:
            break
        spend(work, 800 * count + gram.size * (6 + 0.25 * len(gram)))
        factor = _newton_matrix(gram, x, slack, dual, normals, half, mu, eta)
        if is_spent(work) or not factorise(factor):
            break
        aim = np.zeros((count, CONSTRAINTS))
        step, slack_step, dual_step, length = _direction(
            factor, descent, values, normals, slack, dual, aim
        )
        length = min(length, 1.0)
        now = _product_after(slack, dual, slack_step, dual_step, 0.0)
        centring = (_product_after(slack, dual, slack_step, dual_step, length) / now) ** 3
        level = max(centring * now, 0.1 * tolerance * mu * total_mass) / slack.size
        for i in range(count):
            for n in range(CONSTRAINTS):
                aim[i, n] = level - length * slack_step[i, n] * dual_step[i, n]
        step, slack_step, dual_step, length = _direction(
            factor, descent, values, normals, slack, dual, aim
        )
        length = min(0.995 * length, 1.0)
        for i in range(count):
            for j in range(3):
                x[i, j] += length * step[3 * i + j]
            for n in range(CONSTRAINTS):
                slack[i, n] += length * slack_step[i, n]
                dual[i, n] += length * dual_step[i, n]
            fill_constraints(x[i], half, eta, values[i], normals[i])
    for i in range(count):
        x[i, 2] -= min(values[i, CONE], 0.0)  # The cone alone is nonlinear, so may lag a little.
    return x, dual
