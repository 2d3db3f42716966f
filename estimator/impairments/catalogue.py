"""The fixed faults of an array: for each, its prior, its hypotheses and its words.

A new fault is one more entry of `FAULTS`, and compiles nothing.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from estimator.array.geometry import Array
from estimator.array.rows import row_length
from estimator.impairments.hypotheses import (
    MOST_FAULTS,
    SECOND_FAULT,
    FaultTable,
    Group,
    Hypothesis,
    packed,
)
from estimator.numerics.types import Reals
from estimator.result import Wording

# The priors' stds, in the real and the imaginary part of a relative gain or of its logarithm.
# A longer cable, a second chip or a wrong Doppler can give any phase: 2.5 rad has that density.
_ANY_PHASE = (0.4, 2.5)
_RECEIVER = (0.27, 0.27)
_EITHER_ANTENNA = (0.15, 0.15)
# Hann's, Hamming's and Blackman's windows are sums of two cosines, of about these sizes.
_FIRST_COSINE, _SECOND_COSINE = 0.7, 0.15
# A cardioid's gain falls from 2 to 0 across a ring.
_CARDIOID = 0.6
# A free phase is fitted from each of these, as a Newton step cannot turn it far.
PHASE_STARTS = (1, 1j, -1, -1j)
# Beyond so many channels, only neighbours are tried as a swapped pair.
_ALL_PAIRS_UP_TO = 64
_TWO_INVERTED_UP_TO = 12
# Prior weights, where one reversed row has 1: every second row reversed, and two rows exchanged.
_SNAKING, _EXCHANGED = 12, 0.1
_CHANNELS_A_CHIP = 4


class Layout(NamedTuple):
    """All that the hypotheses depend on."""

    size: int
    row_length: int
    """The receivers of a MIMO radar, or the channels in each row of a panel; otherwise 0."""
    axes: tuple[tuple[float, ...], ...]
    """Each channel's place along each axis that the array spans, from -0.5 to 0.5."""

    @property
    def rows(self) -> list[range]:
        """A radar's transmitters."""
        length = self.row_length
        is_grid = 1 < length < self.size
        return (
            [range(first, first + length) for first in range(0, self.size, length)]
            if is_grid
            else []
        )

    @property
    def columns(self) -> list[range]:
        """A radar's receivers."""
        length = self.row_length if self.rows else 0
        return [range(first, self.size, length) for first in range(length)]

    @property
    def chips(self) -> list[range]:
        """The second half of the channels, and each four of them, if no rows say otherwise."""
        if self.rows or self.size < 4:
            return []
        chips = {range(self.size // 2, self.size), range((self.size + 1) // 2, self.size)}
        if self.size % _CHANNELS_A_CHIP == 0 and self.size > 2 * _CHANNELS_A_CHIP:
            firsts = range(0, self.size, _CHANNELS_A_CHIP)
            chips |= {range(first, first + _CHANNELS_A_CHIP) for first in firsts}
        return sorted(chips, key=list)


def _none(layout: Layout) -> list[Hypothesis]:
    """For a fault that is no gain, and has a kernel of its own."""
    return []


def _dead(layout: Layout) -> list[Hypothesis]:
    groups = [*([channel] for channel in range(layout.size)), *layout.columns]
    groups += layout.rows if len(layout.rows) > 2 else []
    return [Hypothesis(dict.fromkeys(group, 0)) for group in groups]


def _inverted(layout: Layout) -> list[Hypothesis]:
    groups = [*([channel] for channel in range(layout.size)), *layout.columns]
    groups += layout.rows if len(layout.rows) > 2 else layout.rows[1:]
    hypotheses = [Hypothesis(dict.fromkeys(group, -1)) for group in groups]
    # On a short array neither of two can be found while the other is left.
    pairs = combinations(range(layout.size), 2) if 4 < layout.size <= _TWO_INVERTED_UP_TO else ()
    weight = SECOND_FAULT * 2 / layout.size
    return hypotheses + [Hypothesis(dict.fromkeys(pair, -1), weight=weight) for pair in pairs]


def _one_gain(layout: Layout) -> list[Hypothesis]:
    """The sources are first found without the channel."""
    return [
        Hypothesis({channel: 0}, groups=[Group([channel], _ANY_PHASE)], any_phase=True)
        for channel in range(layout.size)
    ]


def _swapped(layout: Layout) -> list[Hypothesis]:
    channels = range(layout.size)
    pairs = combinations(channels, 2) if layout.size <= _ALL_PAIRS_UP_TO else pairwise(channels)
    return [Hypothesis(found_in={one: other, other: one}) for one, other in pairs]


def _miswired(layout: Layout) -> list[Hypothesis]:
    """Rows or chips that run backwards, every second row so, or two that have changed places."""
    blocks = layout.rows or layout.chips
    backwards = [dict(zip(block, reversed(block), strict=True)) for block in blocks]
    moves, hypotheses = [*backwards], []
    if len(layout.rows) > 2:
        even, odd = (
            {k: v for move in backwards[first::2] for k, v in move.items()} for first in (0, 1)
        )
        moves.append(even)
        # The two differ by a mirror image. A board that snakes starts with its first row forwards.
        hypotheses.append(Hypothesis(found_in=odd, weight=_SNAKING))
    if layout.chips and layout.size % 2 == 0:
        blocks = [range(layout.size // 2), range(layout.size // 2, layout.size)]
    elif layout.chips:
        blocks = []
    for one, other in combinations(blocks, 2) if len(blocks) <= 4 else pairwise(blocks):
        exchange = dict(zip([*one, *other], [*other, *one], strict=True))
        hypotheses.append(Hypothesis(found_in=exchange, weight=_EXCHANGED))
    return hypotheses + [Hypothesis(found_in=move) for move in moves]


def _any_phase_of_each(groups: Sequence[range]) -> list[Hypothesis]:
    return [
        Hypothesis(dict.fromkeys(group, start), groups=[Group(group, _ANY_PHASE)], any_phase=True)
        for group in groups
        for start in PHASE_STARTS
    ]


def _transmitters(layout: Layout) -> list[Hypothesis]:
    """All of them a little; or any phase for one, or for all but the first."""
    rows = layout.rows
    if len(rows) <= 2:
        return _any_phase_of_each(rows[1:])
    every = Hypothesis(groups=[Group(row, _ANY_PHASE) for row in rows[1:]], any_phase=True)
    slight = Hypothesis(groups=[Group(row, _RECEIVER) for row in rows], weight=4 * len(rows))
    return [slight, every, *_any_phase_of_each(rows)]


def _receivers(layout: Layout) -> list[Hypothesis]:
    groups = [Group(column, _RECEIVER) for column in layout.columns[1:]]
    return [Hypothesis(groups=groups)] if groups else []


def _antennas(layout: Layout) -> list[Hypothesis]:
    groups = [Group(one, _EITHER_ANTENNA) for one in (*layout.columns[1:], *layout.rows[1:])]
    return [Hypothesis(groups=groups)] if groups else []


def _chips(layout: Layout) -> list[Hypothesis]:
    half = [range(layout.size // 2, layout.size)] if len(layout.rows) > 2 else []
    return _any_phase_of_each(layout.chips + half)


def _real_gains(profiles: list[tuple[Reals, float]]) -> list[Hypothesis]:
    groups = [Group(range(len(shape)), (std, 0.0), shape.tolist()) for shape, std in profiles]
    return [Hypothesis(groups=groups)]


def _taper(layout: Layout) -> list[Hypothesis]:
    turns = math.tau * np.array(layout.axes)
    if len(turns) > 2:
        return []
    profiles = [(np.cos(turn), _FIRST_COSINE) for turn in turns]
    profiles += [(np.cos(2 * turn), _SECOND_COSINE) for turn in turns]
    if len(turns) == 2:
        profiles.append((np.cos(turns).prod(axis=0), _FIRST_COSINE**2))
    return _real_gains(profiles)


def _facing_outwards(layout: Layout) -> list[Hypothesis]:
    if len(layout.axes) < 2 or layout.rows:
        return []
    return _real_gains([(2 * np.array(axis), _CARDIOID) for axis in layout.axes])


class Fault(NamedTuple):
    prior: float
    """The odds that an array has it, against being sound. It is named once it is the likelier, so
    this is also a bound on how often sound data are taken for it."""
    hypotheses: Callable[[Layout], list[Hypothesis]]
    wording: Wording


_CALIBRATE = "Calibrate the array."

FAULTS = (
    Fault(
        0.1,
        _none,
        Wording(
            "poor_fit",
            "near_field",
            "The wavefront's curvature is not that which was assumed, so it was fitted.",
            "Give range_m and the carrier, and a radar's transmitters and receivers. If you did, "
            "check the range, and that phase_sign is the true one and not made up for by a "
            "mirrored axis.",
        ),
    ),
    Fault(
        0.01,
        _none,
        Wording(
            "poor_fit",
            "crossed_paths",
            "The echo seems to leave by one bearing and return by another, as beside a wall.",
            "The angles may be wrong; the two bearings are among the sources and candidates.",
        ),
    ),
    Fault(
        0.02,
        _none,
        Wording(
            "poor_fit",
            "channel_phases",
            "The magnitudes are those of one source, but the phases do not fit the array.",
            "Check the calibration, the channel order and the positions. A fixed elevation that "
            "is wrong does the same.",
        ),
    ),
    Fault(
        0.02,
        _dead,
        Wording(
            "dead_channel",
            "dead_channel",
            "{channels} no signal, counting from 0. The estimate uses the other sensors.",
            "Check the receiver. If neighbours are silent, check that the channels have not "
            "slipped.",
        ),
    ),
    Fault(
        0.05,
        _transmitters,
        Wording(
            "poor_fit",
            "transmitter_gains",
            "The transmitters, or a panel's rows, differ in gain or phase. That was fitted, which "
            "costs accuracy.",
            "Calibrate the array; if the transmitters take turns, give slots and doppler.",
        ),
    ),
    Fault(
        # Four faults of one channel at 0.02 each, and then a second.
        0.08 * SECOND_FAULT,
        _none,
        Wording(
            "poor_fit",
            "outlying_channels",
            "{channels} values that fit no source which the others show, counting from 0. The "
            "estimate uses the other sensors.",
            "Check those receivers, their polarity and the channel order.",
        ),
    ),
    Fault(
        0.02,
        _inverted,
        Wording(
            "poor_fit",
            "inverted_channel",
            "{channels} the opposite polarity, counting from 0, and that was undone.",
            "Put -1 there in calibration, or check the wiring.",
        ),
    ),
    Fault(
        0.02,
        _one_gain,
        Wording(
            "poor_fit",
            "channel_gain",
            "{channels} a wrong gain or a burst of noise, counting from 0; its gain was fitted.",
            "Check that receiver, or calibrate the array.",
        ),
    ),
    Fault(
        0.02,
        _swapped,
        Wording(
            "poor_fit",
            "channel_order",
            "{channels} changed places, counting from 0, and that was undone.",
            "Check the channel order.",
        ),
    ),
    Fault(
        0.001,
        _miswired,
        Wording(
            "poor_fit",
            "row_order",
            "{channels} changed places, counting from 0, as when a row runs backwards or two rows "
            "are exchanged. That was undone.",
            "Check the channel order.",
        ),
    ),
    Fault(
        0.05,
        _receivers,
        Wording(
            "poor_fit",
            "receiver_gains",
            "The receivers, or a panel's columns, differ in gain, which was fitted.",
            _CALIBRATE,
        ),
    ),
    Fault(
        0.05,
        _antennas,
        Wording(
            "poor_fit",
            "antenna_gains",
            "The transmitters and receivers, or rows and columns, differ in gain, which was "
            "fitted.",
            _CALIBRATE,
        ),
    ),
    Fault(
        0.003,
        _chips,
        Wording(
            "poor_fit",
            "chip_gains",
            "{channels} another gain or phase than the rest, counting from 0, as a second chip's "
            "may. That was fitted, which costs accuracy.",
            _CALIBRATE,
        ),
    ),
    Fault(
        # Two equal sources in phase look the same, and are the commoner of the two.
        0.001,
        _taper,
        Wording(
            "poor_fit",
            "taper",
            "The channels fade towards the array's ends, as under a window, which was fitted.",
            "Send the channels before any window is put across them.",
        ),
    ),
    Fault(
        0.01,
        _facing_outwards,
        Wording(
            "poor_fit",
            "element_pattern",
            "The sensors on one side of the array hear more, as those that face outwards do. That "
            "was fitted.",
            "Calibrate the array, with references all round it.",
        ),
    ),
)
assert len(FAULTS) <= MOST_FAULTS
NO_HYPOTHESES = packed([(fault.prior, []) for fault in FAULTS])
"""For data whose channels are mixed by a whitening."""


@lru_cache(maxsize=32)
def table_for(layout: Layout) -> FaultTable:
    return packed([(fault.prior, fault.hypotheses(layout)) for fault in FAULTS])


@lru_cache(maxsize=64)
def table_for_line(size: int) -> FaultTable:
    """A window follows the channels' order, so all lines of one size share their table."""
    return table_for(layout_of(Array.uniform(size)))


def layout_of(array: Array) -> Layout:
    places = array.axes[: array.dimensions] @ array.points.T
    if array.dimensions == 1:
        places = places.argsort(kind="stable").argsort().astype(float)
    low, high = places.min(axis=1, keepdims=True), places.max(axis=1, keepdims=True)
    axes = ((places - low) / (high - low) - 0.5).round(3)
    length = row_length(array.points) if array.receivers is None else len(array.receivers)
    return Layout(array.size, length, tuple(map(tuple, axes.tolist())))
