"""An entry to the one pass, `detect`, for a short, ideal line that may be met only once.

It estimates nothing itself. It builds the plan that `Preparation.plan` would, but in a kernel,
which takes microseconds where Python takes longer than the estimate. A test holds the two equal.
"""

import math
from functools import lru_cache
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
from estimator.numerics.phasors import phasor
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.sparse.dictionary import NO_DICTIONARY, Dictionary, polynomials
from estimator.sparse.programs.block import BlockModel

MOST_SENSORS, MOST_CELLS = 48, 1000
_AXES = ((0.0, 1.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, 1.0))


class LineProgram(NamedTuple):
    """What a program's `Dictionary` has on any line."""

    cells: int
    """0 if there is no program."""

    terms: Integers
    """The model's `on_a_line`."""

    curve: Complexes
    weights: Reals
    corner: float
    has_slack: bool


class PlainLine(NamedTuple):
    positions: Reals
    phase_sign: float
    program: LineProgram
    faults: FaultTable


@lru_cache(maxsize=64)
def line_program(model: BlockModel | None, cells: int, positive: bool) -> LineProgram:
    if model is None:
        no_terms, none = np.empty((0, 2), np.int64), NO_DICTIONARY
        return LineProgram(0, no_terms, none.factors, none.weights, 0.0, False)
    curve, weights = polynomials(model, (2 / cells,), positive)
    terms, curve = np.array(model.on_a_line, np.int64), np.ascontiguousarray(curve)
    return LineProgram(cells, terms, curve, weights, model.corner, model.has_slack)


@kernel
def _dictionary(program: LineProgram, places: Reals) -> Dictionary:
    step = 2 / max(program.cells, 1)
    factors = np.zeros((len(program.curve), places.size), np.complex128)
    for column in range(len(program.terms)):
        for m in range(places.size):
            value = phasor(places[m] * step * program.terms[column, 1])
            for power in range(1, program.terms[column, 0] + 1):
                value *= complex(0.0, math.tau * places[m] / power)
            for row in range(len(factors)):
                factors[row, m] += program.curve[row, column] * value
    axis = (-1.0, step, program.cells)
    return Dictionary(
        line_table(places, axis),
        factors,
        program.weights,
        axis_directions(axis),
        np.ones(program.cells),
        (step / 2, 0.0),
        program.corner,
        program.has_slack,
        True,
    )


@kernel
def plan_of(line: PlainLine, positive: bool) -> Plan:
    view, domain = line_view(line.positions, (-1.0, 1.0), positive, True, _AXES)
    manifold = plain_manifold(line.positions, line.phase_sign, domain)
    rows = manifold.places[0].copy()
    for m in range(rows.size if positive else 0):
        rows[m] = line.phase_sign * line.positions[m]
    look = Look(manifold, line_scan(manifold.places[0], domain), _dictionary(line.program, rows))
    places = distinct_count(line.positions)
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
