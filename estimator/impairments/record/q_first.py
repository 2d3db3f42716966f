"""Channels that deliver the conjugate of their signal: Q and I exchanged, or one of them negated.

Such a channel holds the conjugate waveforms, so it raises the covariance's rank, and conjugating it
again lowers the rank. A real or a constant waveform is its own conjugate: there the fault is a
fixed phase, which is not a matter for a record's tests.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.impairments.record import plane_waves
from estimator.impairments.record.chance import (
    ARRAY_ERROR,
    COLLAPSE,
    DECISIVE,
    SURPRISE,
    gamma_limit,
    share_surprise,
)
from estimator.impairments.record.components import GAP, energy, squared
from estimator.impairments.record.fault import Finding
from estimator.impairments.record.image import NEARLY_REAL, impropriety
from estimator.impairments.record.record import Record, once
from estimator.numerics.types import Complexes, Integers

_TURNS = (1j, 1, -1, -1j)
"""The factors on the conjugate that undo: I and Q exchanged; Q negated; I negated; and I and Q
exchanged and both negated."""
_SINGLES = 3
"""Up to this many channels are tried by rank of suspicion; larger groups, by their coherence."""
_WORTH_A_LOOK = math.log(10)
"""A surprise, for the signs that decide nothing alone: chance shows one once in ten at most."""


class Conjugated(NamedTuple):
    rows: Integers
    repaired: Record


def of_a_few(record: Record) -> Finding | None:
    """The fewer channels are taken to be the faulty ones."""
    found = _conjugated(record)
    if found is None or 2 * len(found.rows) == record.size:
        return None
    return Finding(found.repaired, found.rows)


def of_a_half(record: Record) -> Finding | None:
    """Either half may be at fault, and the two readings are each other's mirror image."""
    found = _conjugated(record)
    if found is None or 2 * len(found.rows) < record.size:
        return None
    return Finding(found.repaired, found.rows)


@once
def _conjugated(record: Record) -> Conjugated | None:
    if record.components.active < 2:
        return None
    gains = [(_surprise(record, rows), rows) for rows in _groups(record)]
    if not gains:
        return None
    surprise, rows = max(gains, key=lambda gain: gain[0])
    if surprise < SURPRISE + len(rows) * math.log(record.size / len(rows)):
        return None
    return Conjugated(rows, _with_best_turn(record, rows))


def _groups(record: Record) -> list[Integers]:
    """The sets of rows that are worth conjugating."""
    values, length = record.values, record.length
    waveforms = record.waveforms[: length - 1]
    count = len(waveforms)
    # Some waveform's conjugate must lie in their span.
    if energy(waveforms @ waveforms.T) < min(_by_chance(count, length), NEARLY_REAL):
        return []
    powers = squared(values).sum(axis=1) + 1e-300
    # The share of each channel's conjugate that the waveforms leave.
    left = 1 - squared(values @ waveforms.T).sum(axis=1) / powers
    chance = _WORTH_A_LOOK + math.log(record.size)
    if count < length - 1 and share_surprise(1 - left.min(), count, length) < chance:
        return []
    order = np.argsort(left)
    sizes = range(1, min(_SINGLES, record.size // 2) + 1)
    groups = {tuple(sorted(order[:n])) for n in sizes if left[order[n]] > GAP * left[order[n - 1]]}
    if record.affords_squares:
        # Channels on one side correlate, and those on opposite sides correlate when conjugated.
        unit = values / np.sqrt(powers)[:, np.newaxis]
        kinship = squared(unit @ unit.conj().T) - squared(unit @ unit.T)
        np.fill_diagonal(kinship, 0)
        side = np.linalg.eigh(kinship)[1][:, -1]
        apart = side * np.sign(side[0]) < 0
        if 2 * apart.sum() > record.size:
            apart = ~apart
        groups.add(tuple(apart.nonzero()[0]))
    return [np.array(rows) for rows in sorted(groups) if rows]


def _surprise(record: Record, rows: Integers) -> float:
    """Of the fall in what the signals leave, were the residuals before and after independent."""
    cured = _turned(record, rows, _TURNS[0])
    before, after = record.components, cured.components
    is_gone = after.active < before.active
    count = after.count if is_gone else int(np.argmax(before.powers / after.powers))
    if not count:
        return 0.0
    has_collapsed = bool(after.powers[count] < COLLAPSE * before.powers[count])
    # For real waveforms conjugating only moves the signatures, which may bring two together. That
    # can give one of the first two signs, and seldom both.
    improper = float((impropriety(cured.series[:count]) ** 2).sum())
    is_circular = improper < min(_by_chance(count, record.snapshots), NEARLY_REAL * count)
    if is_gone + has_collapsed + is_circular < 2:
        return 0.0
    freedom = (record.size - count) * (record.snapshots - count)
    share = before.beyond(count) / (before.beyond(count) + after.beyond(count))
    return share_surprise(share, freedom, 2 * freedom)


def _by_chance(count: int, snapshots: int) -> float:
    """The most of their own conjugates that so many circular waveforms span: 2/T for each pair."""
    return gamma_limit(count * (count + 1) / 2, _WORTH_A_LOOK) * 2 / snapshots


def _with_best_turn(record: Record, rows: Integers) -> Record:
    """Q first is by far the commonest, so another turn must make decisively better plane waves."""
    readings = [_turned(record, rows, turn) for turn in _TURNS]
    count = max(readings[0].components.clear, 1)
    misfits = []
    for reading in readings:
        signatures, noise = plane_waves.signatures_of(reading.values, count)
        misfits.append(plane_waves.misfit(record, signatures, count) or 0.0)
        if misfits[0] < ARRAY_ERROR:
            return reading
    best = int(np.argmin(misfits))
    evidence = record.size * (misfits[0] - misfits[best]) / (ARRAY_ERROR + noise)
    is_settled = evidence > DECISIVE and misfits[best] < plane_waves.SOUND_MISFIT + noise
    return readings[best if is_settled else 0]


def _turned(record: Record, rows: Integers, turn: complex) -> Record:
    values: Complexes = record.values.copy()
    values[rows] = turn * values[rows].conj()
    return record.with_values(values)
