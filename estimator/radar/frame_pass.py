"""The compiled pass in a loop over detections, with no Python object for any of them."""

import math
from typing import NamedTuple

import numpy as np

from estimator.data.observation import normalised
from estimator.detection import notes as kinds
from estimator.detection.detect import detect
from estimator.detection.error_bars import AMPLITUDE_IM, AMPLITUDE_RE, COLUMNS, POWER
from estimator.detection.outcome import Outcome
from estimator.detection.plan import Detection, Plan, Settings
from estimator.impairments.hypotheses import MOST_FAULTS
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import copy_into
from estimator.numerics.memory import start_recycling, stop_recycling
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.sparse.solvers.fast import PROVEN_GAP

# Columns of what is known of each detection, and of what is found.
NOISE_STD, CURVATURE, DOPPLER = range(3)
RESIDUAL_FRACTION, UNFOLDED, IS_SPARSE, IS_CURVED, ORDER = range(1, 6)
# Columns that a point or a candidate has after a source's.
DETECTION, SNR = COLUMNS, COLUMNS + 1


class Block(NamedTuple):
    points: Reals
    candidates: Reals
    found: Reals
    flags: Integers
    """For each detection, a bit for each kind of note; and one for each whose value is 1."""
    channels: np.ndarray
    """For each kind of fault, the channels that it was about."""


@kernel
def _with_room(table: Reals, rows: int) -> Reals:
    if rows <= len(table):
        return table
    larger = np.empty((2 * rows, table.shape[1]))
    for row in range(len(table)):
        copy_into(larger[row], table[row])
    return larger


@kernel
def _put_points(points: Reals, rows: Reals, variance: float, index: int, scale: float) -> None:
    for k in range(len(rows)):
        row = points[k]
        copy_into(row, rows[k])
        row[DETECTION], row[SNR] = index, max(row[POWER], 1e-30) / variance
        row[POWER] *= scale * scale
        row[AMPLITUDE_RE], row[AMPLITUDE_IM] = row[AMPLITUDE_RE] * scale, row[AMPLITUDE_IM] * scale


@kernel
def _put_summary(found: Reals, outcome: Outcome, detection: Detection) -> None:
    summary = outcome.summary
    estimated = math.sqrt(summary.noise_variance) * detection.scale
    found[NOISE_STD] = detection.noise_std if summary.noise_given else estimated
    found[RESIDUAL_FRACTION], found[UNFOLDED] = summary.residual_fraction, summary.doppler
    found[IS_SPARSE], found[IS_CURVED] = outcome.proposal.is_sparse, summary.is_curved
    found[ORDER] = summary.order


@kernel
def detection_of(channels: Complexes, known: Reals) -> Detection:
    values, scale = normalised(channels)
    snapshot = values.reshape(1, values.size)
    return Detection(snapshot, 1.0, scale, known[NOISE_STD], known[CURVATURE], known[DOPPLER])


@kernel
def detect_block(
    plan: Plan,
    settings: Settings,
    data: Complexes,
    known: Reals,
    indices: Integers,
    memos: Reals,
    budget: tuple[float, float, float],
) -> Block:
    """The detections at `indices`. `budget` is the work that they share, the least that each is
    given, and the most."""
    size, (pool, sure, most) = indices.size, budget
    points, candidates = np.empty((2 * size, SNR + 1)), np.empty((8, SNR + 1))
    found, flags = np.zeros((size, ORDER + 1)), np.zeros((size, 2), np.int64)
    channels, offered = np.zeros((MOST_FAULTS, data.shape[1]), np.bool_), np.empty((0, 5))
    work, point_count, candidate_count = np.empty(1), 0, 0
    start_recycling()
    for i in range(size):
        index = indices[i]
        detection = detection_of(data[index], known[index])
        scale = detection.scale
        found[i, NOISE_STD] = max(known[index, NOISE_STD], 0.0)
        if scale == 0:
            continue
        floor = min(sure, max(pool, 0.0))  # Or each would overdraw a pool that is already spent.
        work[0] = allowed = min(max(pool - sure * (size - i - 1), floor), most)
        outcome = detect(plan, settings, detection, offered, memos, work)
        pool -= allowed - work[0]
        _put_summary(found[i], outcome, detection)
        variance = outcome.summary.noise_variance
        points = _with_room(points, point_count + len(outcome.rows))
        _put_points(points[point_count:], outcome.rows, variance, index, scale)
        point_count += len(outcome.rows)
        candidates = _with_room(candidates, candidate_count + len(outcome.candidates))
        _put_points(candidates[candidate_count:], outcome.candidates, variance, index, scale)
        candidate_count += len(outcome.candidates)
        solution = outcome.proposal.solution
        flags[i, 0] = int(not solution.gap <= PROVEN_GAP * solution.objective) << kinds.UNSOLVED
        for note in outcome.notes:
            flags[i, 0] |= 1 << note.kind
            flags[i, 1] |= int(note.value == 1) << note.kind
            for m in range(data.shape[1] if note.kind < MOST_FAULTS else 0):
                channels[note.kind, m] |= outcome.channels[note.kind, m]
    stop_recycling()
    return Block(points[:point_count], candidates[:candidate_count], found, flags, channels)
