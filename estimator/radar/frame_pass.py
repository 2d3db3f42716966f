"""The compiled pass in a loop over detections, with no Python object for any of them."""

import math
from typing import NamedTuple

import numpy as np

from estimator.data.observation import normalised
from estimator.detection import notes as kinds
from estimator.detection.detect import Outcome, detect
from estimator.detection.error_bars import AMPLITUDE_IM, AMPLITUDE_RE, COLUMNS, POWER
from estimator.detection.faulty_channels import mark_channels
from estimator.detection.plan import Detection, Plan, Settings
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import copy_into
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.sparse.solvers.fast import PROVEN_GAP

KINDS = kinds.UNDER_FLOOR
"""Of notes that are warnings."""
# Columns of what is known of each detection, and of what is found.
NOISE_STD, CURVATURE, DOPPLER = range(3)
RESIDUAL_FRACTION, UNFOLDED, IS_SPARSE, IS_CURVED, ORDER = range(1, 6)
# Columns that a point has after a source's, and those of a candidate after its four angles.
DETECTION, SNR = COLUMNS, COLUMNS + 1
CANDIDATE_POWER, CANDIDATE_KIND, CANDIDATE_DETECTION = range(4, 7)


class Block(NamedTuple):
    points: Reals
    candidates: Reals
    found: Reals
    flags: Integers
    """For each detection, a bit for each kind of note."""
    channels: np.ndarray
    """For each kind of note, the channels that it was about."""


@kernel
def _with_room(table: Reals, rows: int) -> Reals:
    if rows <= len(table):
        return table
    larger = np.empty((2 * rows, table.shape[1]))
    for row in range(len(table)):
        copy_into(larger[row], table[row])
    return larger


@kernel
def _put_points(points: Reals, outcome: Outcome, index: int, scale: float) -> None:
    for k in range(len(outcome.rows)):
        row = points[k]
        copy_into(row, outcome.rows[k])
        row[DETECTION], row[SNR] = index, max(row[POWER], 1e-30) / outcome.summary.noise_variance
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
def detect_block(
    plan: Plan,
    settings: Settings,
    data: Complexes,
    known: Reals,
    indices: Integers,
    thresholds: Reals,
    budget: tuple[float, float, float],
) -> Block:
    """The detections at `indices`. They share the first of `budget`; each is sure of the second,
    and may draw the third at most."""
    size, (pool, sure, most) = indices.size, budget
    points, candidates = np.empty((2 * size, SNR + 1)), np.empty((8, CANDIDATE_DETECTION + 1))
    found, flags = np.zeros((size, ORDER + 1)), np.zeros(size, np.int64)
    channels, offered = np.zeros((KINDS, data.shape[1]), np.bool_), np.empty((0, 5))
    work, point_count, candidate_count = np.empty(1), 0, 0
    for i in range(size):
        index = indices[i]
        values, scale = normalised(data[index])
        found[i, NOISE_STD] = max(known[index, NOISE_STD], 0.0)
        if scale == 0:
            continue
        told = known[index]
        snapshot = values.reshape(1, values.size)
        detection = Detection(snapshot, 1.0, scale, told[NOISE_STD], told[CURVATURE], told[DOPPLER])
        floor = min(sure, max(pool, 0.0))  # Or each would overdraw a pool that is already spent.
        work[0] = allowed = min(max(pool - sure * (size - i - 1), floor), most)
        outcome = detect(plan, settings, detection, offered, thresholds, work)
        pool -= allowed - work[0]
        points = _with_room(points, point_count + len(outcome.rows))
        _put_points(points[point_count:], outcome, index, scale)
        _put_summary(found[i], outcome, detection)
        point_count += len(outcome.rows)
        solution = outcome.proposal.solution
        flags[i] = int(not solution.gap <= PROVEN_GAP * solution.objective) << kinds.UNSOLVED
        for note in outcome.notes:
            if note.kind < kinds.UNDER_FLOOR:
                flags[i] |= 1 << note.kind
                mark_channels(
                    plan, note, outcome.gains, outcome.summary.doppler, channels[note.kind]
                )
                continue
            candidates = _with_room(candidates, candidate_count + 1)
            row, candidate_count = candidates[candidate_count], candidate_count + 1
            row[0], row[1], row[2], row[3] = note.here
            row[4], row[5], row[6] = note.value * scale * scale, note.kind, index
    return Block(points[:point_count], candidates[:candidate_count], found, flags, channels)
