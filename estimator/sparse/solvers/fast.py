"""The fast solver: compiled working-set methods, each ending in a proof over the whole grid."""

from typing import NamedTuple

import numpy as np

from estimator.numerics.jit import kernel
from estimator.numerics.linalg import copy_into
from estimator.numerics.phasors import unit_phasor
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.sparse.dictionary import Program
from estimator.sparse.solvers.atoms import CELL, MASS, PHASE, monomials_of
from estimator.sparse.solvers.slack_cone import solve_slack_cone
from estimator.sparse.solvers.sliding import solve_sliding

PROVEN_GAP = 1e-6
"""An answer counts as optimal when its duality gap is below this share of its objective."""
NEGLIGIBLE = 1e-6
"""An interior-point method never reaches zero; blocks this far below the largest are zero."""
_AIM = 1e-7
_ROUGH = 1e-2


class Solution(NamedTuple):
    cells: Integers
    """Those whose blocks are not zero."""
    moments: Complexes
    """For each, the sum of amplitude·monomials over the sources in it."""
    objective: float
    gap: float
    """A proven bound on objective − optimum; NaN if the solver gives none."""


@kernel
def solve_fast(program: Program, seeds: Reals) -> Solution:
    """`seeds` are points where sources are likely."""
    with_slack = program.positive and program.dictionary.has_slack
    atoms, residual, objective, bound = solve_sliding(
        program, seeds, _ROUGH if with_slack else _AIM
    )
    if with_slack:
        cells, moments, objective, bound = solve_slack_cone(program, atoms, residual, _AIM)
    else:
        cells, moments = _moments_by_cell(atoms)
    top, count = 0.0, 0
    for i in range(cells.size):
        top = max(top, abs(moments[i, 0]))
    for i in range(cells.size):
        if abs(moments[i, 0]) > NEGLIGIBLE * top:
            copy_into(moments[count], moments[i])
            cells[count], count = cells[i], count + 1
    return Solution(cells[:count], moments[:count], objective, abs(objective - bound))


@kernel
def _moments_by_cell(atoms: Reals) -> tuple[Integers, Complexes]:
    cells, count = np.empty(len(atoms), np.int64), 0
    moments = np.zeros((len(atoms), 6), np.complex128)
    for atom in atoms:
        cells[count], place = int(atom[CELL]), 0
        while cells[place] != cells[count]:
            place += 1
        count += place == count
        amplitude, shares = atom[MASS] * unit_phasor(atom[PHASE]), monomials_of(atom)
        for power in range(6):
            moments[place, power] += amplitude * shares[power]
    return cells[:count], moments[:count]
