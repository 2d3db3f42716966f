"""The pass on a short, ideal line, whose plan is quicker to build in the kernel than to hand in."""

from typing import NamedTuple

import numpy as np

from estimator.array.coarray import Coarray
from estimator.array.line import (
    axis_directions,
    distinct_count,
    is_filled,
    line_scan,
    line_view,
    plain_manifold,
)
from estimator.array.table import line_table
from estimator.detection.detect import detect
from estimator.detection.outcome import Outcome
from estimator.detection.plan import Detection, Look, Plan, Settings, Slots
from estimator.impairments.hypotheses import FaultTable
from estimator.numerics.jit import kernel
from estimator.numerics.memory import start_recycling, stop_recycling
from estimator.numerics.types import Complexes, Reals
from estimator.sparse.dictionary import Dictionary

MOST_SENSORS, MOST_CELLS = 48, 1000
_AXES = ((0.0, 1.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, 1.0))


class PlainLine(NamedTuple):
    positions: Reals
    phase_sign: float
    cells: int
    """Of the program's grid; 0 if there is none. The rest is as in its `Dictionary`."""
    factors: Complexes
    weights: Reals
    corner: float
    has_slack: bool
    faults: FaultTable


@kernel
def plan_of(line: PlainLine, positive: bool) -> Plan:
    view, domain = line_view(line.positions, (-1.0, 1.0), positive, True, _AXES)
    manifold = plain_manifold(line.positions, line.phase_sign, domain)
    rows, axis = manifold.places[0].copy(), (-1.0, 2 / max(line.cells, 1), line.cells)
    for m in range(rows.size if positive else 0):
        rows[m] = line.phase_sign * line.positions[m]
    dictionary = Dictionary(
        line_table(rows, axis),
        line.factors,
        line.weights,
        axis_directions(axis),
        np.ones(line.cells),
        (axis[1] / 2, 0.0),
        line.corner,
        line.has_slack,
        True,
    )
    look, places = (
        Look(manifold, line_scan(manifold.places[0], domain), dictionary),
        distinct_count(line.positions),
    )
    coarray = Coarray(np.empty((3, 0)), rows[:0], np.empty((0, 0), np.int64))
    filled = is_filled(view, domain, places)
    return Plan(
        view,
        look,
        look,
        False,
        coarray,
        manifold.mixing,
        Slots(1, rows[:0], manifold.mixing, manifold.mixing),
        places,
        filled,
        0,
        True,
        line.faults,
    )


@kernel
def detect_on_line(
    line: PlainLine,
    settings: Settings,
    detection: Detection,
    offered: Reals,
    memos: Reals,
    work: Reals,
) -> Outcome:
    start_recycling()
    outcome = detect(plan_of(line, settings.positive), settings, detection, offered, memos, work)
    stop_recycling()
    return outcome
