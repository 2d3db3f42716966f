"""From the active cells of a sparse solution to candidate sources."""

import math
from typing import NamedTuple

from estimator.array.view import View
from estimator.sparse.programs.block import Program
from estimator.sparse.solvers.solution import Solution

_SAME_SOURCE_BEAMWIDTHS = 0.15


class Spike(NamedTuple):
    cell_u: float
    u: float
    mass: float


def read_spikes(program: Program, solution: Solution, view: View) -> list[Spike]:
    """One for each active cell, in order along the view, with aliases folded onto each other."""
    start, step, _ = program.grid
    spikes = []
    for cell, block in zip(solution.cells.tolist(), solution.blocks.tolist(), strict=True):
        mass, offset = program.model.read(block, step)
        cell_u = view.fold(start + cell * step)
        spikes.append(Spike(cell_u, cell_u + offset, mass))
    return sorted(spikes)


def peaks(spikes: list[Spike], step: float, view: View) -> list[tuple[float, float]]:
    """The paper's readout: (mass, u) of each local maximum, moved by its own offset."""
    found = []
    for i, spike in enumerate(spikes):
        before, after = spikes[i - 1], spikes[(i + 1) % len(spikes)]
        if before is not spike and before.mass >= spike.mass and _touch(before, spike, step, view):
            continue
        if after.mass > spike.mass and _touch(spike, after, step, view):
            continue
        found.append((spike.mass, view.fold(spike.u)))
    return sorted(found, reverse=True)


def clusters(
    spikes: list[Spike], step: float, view: View, beamwidth: float
) -> list[tuple[float, float]]:
    """(mass, centre of mass) of each run of cells, since one source spreads over several."""

    def joined(left: Spike, right: Spike) -> bool:
        close = abs(view.offset(left.u, right.u)) < _SAME_SOURCE_BEAMWIDTHS * beamwidth
        return close or _touch(left, right, step, view)

    runs: list[list[Spike]] = []
    for spike in spikes:
        if runs and joined(runs[-1][-1], spike):
            runs[-1].append(spike)
        else:
            runs.append([spike])
    if len(runs) > 1 and joined(runs[-1][-1], runs[0][0]):
        runs[0] += runs.pop()
    return sorted((_centre_of_mass(run, view) for run in runs), reverse=True)


def _touch(left: Spike, right: Spike, step: float, view: View) -> bool:
    return abs(view.offset(left.cell_u, right.cell_u)) < 1.5 * step


def _centre_of_mass(run: list[Spike], view: View) -> tuple[float, float]:
    origin = run[0].u
    mass = math.fsum(spike.mass for spike in run)
    moment = math.fsum(spike.mass * view.offset(spike.u, origin) for spike in run)
    return mass, view.fold(origin + moment / max(mass, 1e-300))
