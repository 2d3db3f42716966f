"""Which channels a note is about."""

import math

import numpy as np

from estimator.detection import notes as kinds
from estimator.detection.notes import Note
from estimator.detection.plan import Plan
from estimator.numerics.jit import kernel
from estimator.numerics.phasors import phasor
from estimator.numerics.types import Complexes


@kernel
def mark_channels(
    plan: Plan, note: Note, gains: Complexes, doppler: float, marks: np.ndarray
) -> None:
    """`gains` are as the cures left them."""
    if note.kind == kinds.CHANNEL_GAIN or note.kind == kinds.SWAPPED_CHANNELS:
        marks[int(note.here[0])] = True
    if note.kind == kinds.SWAPPED_CHANNELS:
        marks[int(note.here[1])] = True
    for m in range(gains.size if note.kind == kinds.DEAD_CHANNEL else 0):
        marks[m] |= gains[m] == 0
    if (
        note.kind != kinds.INVERTED_CHANNEL
        and not kinds.TRANSMITTER_GAINS <= note.kind < kinds.TAPER
    ):
        return
    assumed, faults, worst = plan.look.manifold.gains, np.zeros(gains.size), 1e-9
    for m in range(gains.size):
        sound = assumed[m] if assumed.size else 1 + 0j
        sound *= 1 if math.isnan(doppler) else phasor(doppler * plan.slots.turns[m])
        faults[m] = abs(gains[m] - sound) / (abs(sound) + 1e-300) * (gains[m] != 0)
        worst = max(worst, faults[m])
    for m in range(gains.size):
        marks[m] |= faults[m] >= worst / 2
