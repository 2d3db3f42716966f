"""A fixed fault as data: channels out of place, and known or free gains on groups of channels."""

import math
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import squared
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Integers, Reals

MOST_FAULTS = 16
"""Faults are numbered by their place in the catalogue. These six are named by kernels too."""
CURVATURE, CROSSED_PATHS, CHANNEL_PHASES, DEAD_CHANNEL, TRANSMITTER_GAINS, OUTLIERS = range(6)
SECOND_FAULT = 0.2
"""The chance of another fault, on an array that has one."""


class Group(NamedTuple):
    """One free gain on some channels: each is multiplied by 1 + weight·θ, with θ Gaussian."""

    channels: Sequence[int]
    spread: tuple[float, float]
    """The prior's std in the real and in the imaginary part of θ."""
    weights: Sequence[float] | None = None


class Hypothesis(NamedTuple):
    gains: Mapping[int, complex] = {}
    """Of some channels: as the fault has them, or where a fit of the `groups` starts."""
    found_in: Mapping[int, int] = {}
    """For each channel that is out of place, the one that holds its samples."""
    groups: Sequence[Group] = ()
    any_phase: bool = False
    """Whether the groups' gains may be far from 1. They are then exp(θ), from a start at their
    least-squares values."""
    weight: float = 1.0
    """Its share of the fault's prior, relative to the others'."""


# Columns of `FaultTable.entries`.
KIND, FIRST_EDIT, LAST_EDIT, FIRST_GROUP, LAST_GROUP, ANY_PHASE = range(6)


@record
class FaultTable(NamedTuple):
    """An array's hypotheses, packed for the kernels."""

    entries: Integers
    log_priors: Reals
    """Of each hypothesis, against that of a sound array."""
    edits: Reals
    """A channel, the one that holds its samples, and the two parts of its gain."""
    groups: Reals
    """The first member, the one after the last, and the two spreads."""
    members: Reals
    """A channel and its weight."""
    fault_log_priors: Reals
    """Of each fault as a whole."""


def packed(faults: Sequence[tuple[float, Sequence[Hypothesis]]]) -> FaultTable:
    """`faults` are each a prior, and the hypotheses that share it."""
    entries, log_priors = [], []
    edits: list[tuple[float, ...]] = []
    groups: list[tuple[float, ...]] = []
    members: list[tuple[float, float]] = []
    for kind, (prior, hypotheses) in enumerate(faults):
        weights = sum(one.weight for one in hypotheses)
        for one in hypotheses:
            first_edit, first_group = len(edits), len(groups)
            for channel in sorted({*one.gains, *one.found_in}):
                gain = complex(one.gains.get(channel, 1))
                edits.append((channel, one.found_in.get(channel, channel), gain.real, gain.imag))
            for group in one.groups:
                groups.append((len(members), len(members) + len(group.channels), *group.spread))
                members += zip(group.channels, group.weights or repeat(1.0), strict=False)
            entries.append((kind, first_edit, len(edits), first_group, len(groups), one.any_phase))
            log_priors.append(math.log(prior * one.weight / weights))
    return FaultTable(
        np.array(entries, np.int64).reshape(-1, 6),
        np.array(log_priors, float),
        np.array(edits, float).reshape(-1, 4),
        np.array(groups, float).reshape(-1, 4),
        np.array(members, float).reshape(-1, 2),
        np.log([prior for prior, _ in faults]),
    )


@leaf
def _group_match(
    table: FaultTable, group: int, power: Reals, match: Complexes
) -> tuple[complex, float]:
    """Σ w·(conj(model)·residual) and Σ w²·|model|² over a group's channels."""
    pull, size = 0j, 1e-300
    for member in range(int(table.groups[group, 0]), int(table.groups[group, 1])):
        channel, weight = int(table.members[member, 0]), table.members[member, 1]
        pull += weight * (match[channel] - power[channel])
        size += weight * weight * power[channel]
    return pull, size


@kernel
def channel_matches(data: Complexes, model: Complexes) -> tuple[Reals, Complexes]:
    """Σ |model|² and Σ conj(model)·data over the rows, for each channel."""
    power, match = np.zeros(data.shape[1]), np.zeros(data.shape[1], np.complex128)
    for c in range(len(data)):
        for m in range(data.shape[1]):
            power[m] += squared(model[c, m])
            match[m] += model[c, m].conjugate() * data[c, m]
    return power, match


@kernel
def reliefs(table: FaultTable, data: Complexes, model: Complexes) -> Reals:
    """The score test: the residual energy that each hypothesis removes while the sources are held.
    The rows of `data` are a cell's components, or a frame's cells."""
    power, match = channel_matches(data, model)
    result = np.zeros(len(table.entries))
    _fill_reliefs(table, data, model, power, match, result)
    return result


@leaf
def _fill_reliefs(
    table: FaultTable,
    data: Complexes,
    model: Complexes,
    power: Reals,
    match: Complexes,
    result: Reals,
) -> None:
    for h in range(result.size):
        entry, relief = table.entries[h], 0.0
        for group in range(entry[FIRST_GROUP], entry[LAST_GROUP]):
            pull, size = _group_match(table, group, power, match)
            result[h] += (squared(pull) if table.groups[group, 3] > 0 else pull.real**2) / size
        if entry[LAST_GROUP] > entry[FIRST_GROUP]:
            continue
        for row in range(entry[FIRST_EDIT], entry[LAST_EDIT]):
            edit = table.edits[row]
            channel, found_in, gain = int(edit[0]), int(edit[1]), complex(edit[2], edit[3])
            for c in range(len(data)):
                relief += squared(data[c, channel] - model[c, channel])
                relief -= squared(data[c, found_in] - gain * model[c, channel])
        result[h] = relief


@kernel
def edited(
    table: FaultTable, h: int, data: Complexes, gains: Complexes
) -> tuple[Complexes, Complexes]:
    """The data with each channel back in its place, and the gains times the hypothesis's."""
    moved, gains = data.copy(), gains.copy()
    for edit in table.edits[table.entries[h, FIRST_EDIT] : table.entries[h, LAST_EDIT]]:
        channel = int(edit[0])
        gains[channel] *= complex(edit[2], edit[3])
        for c in range(len(data)):
            moved[c, channel] = data[c, int(edit[1])]
    return moved, gains


@kernel
def shapes_of(table: FaultTable, h: int, channels: int) -> Complexes:
    """A row for each real parameter of the groups, scaled to its prior's std."""
    first, last = table.entries[h, FIRST_GROUP], table.entries[h, LAST_GROUP]
    shapes, count = np.zeros((2 * (last - first), channels), np.complex128), 0
    for group in table.groups[first:last]:
        for spread in (complex(group[2], 0.0), complex(0.0, group[3])):
            for member in table.members[int(group[0]) : int(group[1])]:
                shapes[count, int(member[0])] = spread * member[1]
            count += spread != 0
    return shapes[:count]


@kernel
def matched_gains(
    table: FaultTable, h: int, data: Complexes, model: Complexes, gains: Complexes
) -> Complexes:
    """`gains`, with each group's times that which best takes `model` to `data`."""
    power, match = channel_matches(data, model)
    gains = gains.copy()
    for group in range(table.entries[h, FIRST_GROUP], table.entries[h, LAST_GROUP]):
        pull, size = _group_match(table, group, power, match)
        for member in table.members[int(table.groups[group, 0]) : int(table.groups[group, 1])]:
            gains[int(member[0])] *= 1 + pull * (1 / size) + 1e-6
    return gains
