"""The cells of a spectrogram in which the direct path is likeliest to prevail.

Sound that has just risen has not yet been echoed, and a cell seldom holds two talkers at once.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from estimator.recording.channels import Channels, mean_power

MOST_CELLS = 800
_MEMORY = 0.6
"""The share of a cell's power that is taken to linger as echo, a frame later."""
_FORGOTTEN = 1e-10
_LEAKAGE = 1e-5
"""Of a frame's strongest bin. Below it lie a resampler's images, whose phases mislead."""
_BURIED = 0.05
"""A cell that rises by less lies far under the floor."""
_LEAST_RISE = 1.5
_CELLS_AT_LEAST, _SHARE_AT_LEAST = 300, 0.06
"""A steady or faint source seldom rises so far, so this many cells, or this share, are kept."""
_LINE_RISE = 6.0
"""What a steady tone's cells count as, since they never rise."""
_CELLS_A_LINE = 40


class Cells(NamedTuple):
    values: np.ndarray
    """A row for each cell, and a column for each channel."""
    bins: np.ndarray
    rises: np.ndarray
    """The cell's power, over that which went before it."""

    def where(self, which: np.ndarray) -> "Cells":
        return Cells(*(column[which] for column in self))


def rising_cells(
    runs: Iterable[np.ndarray], channels: Channels, used: np.ndarray, frames: int
) -> Cells:
    """The cells whose power rises most, by bin. `runs` are channels × frames × bins.

    `frames` is their total, and `used` marks the band.
    The values are divided by the channels' levels.
    """
    floor = channels.floor.astype(np.float32)
    kept, echo, first = None, None, 0
    for spectra in runs:
        power = mean_power(spectra, channels.levels)
        echoes = _lingering(power[:2].mean(axis=0) if echo is None else echo, power)
        before, echo = echoes[:-1], echoes[-1]
        rises = power / (before + floor + _LEAKAGE * power.max(axis=1, keepdims=True))
        numbers = first + np.arange(len(power))
        sampled = numbers % max(frames // _CELLS_A_LINE, 1) == 0
        is_line = np.outer(sampled, channels.lines) & (power > _LINE_RISE * floor)
        rises[is_line] = np.maximum(rises[is_line], _LINE_RISE)
        # Neighbouring bins share their noise, so only the peaks along frequency are taken.
        is_peak = (rises > np.roll(rises, 1, axis=1)) & (rises >= np.roll(rises, -1, axis=1))
        least = _BURIED if kept is None or len(kept.rises) < MOST_CELLS else kept.rises[-1]
        if np.count_nonzero(is_peak & used & (rises > _LEAST_RISE)) > _CELLS_AT_LEAST:
            least = max(least, _LEAST_RISE)
        is_kept = (is_peak | is_line) & used & (rises > least)
        rows, bins = np.divmod(np.flatnonzero(is_kept), len(used))
        found = Cells(spectra[:, rows, bins].T, bins, rises[rows, bins])
        if kept is not None:
            found = Cells(*map(np.concatenate, zip(kept, found, strict=True)))
        kept = found.where(np.argsort(-found.rises)[:MOST_CELLS])
        first += len(power)
    assert kept is not None
    kept = kept._replace(values=kept.values / np.sqrt(channels.levels).astype(np.float32))
    fewest = min(_CELLS_AT_LEAST, int(_SHARE_AT_LEAST * frames * used.sum()))
    kept = kept.where((kept.rises > _LEAST_RISE) | (np.arange(len(kept.rises)) < fewest))
    return kept.where(np.argsort(kept.bins.astype(np.int16), kind="stable"))


def _lingering(first: np.ndarray, power: np.ndarray) -> np.ndarray:
    """`first`, and then for each frame the greater of its power and _MEMORY times the row before.

    Each step doubles how far back that looks, so that there is no loop over the frames.
    """
    echoes, lag = np.vstack([first, power]), 1
    while _MEMORY**lag > _FORGOTTEN:
        np.maximum(echoes[lag:], _MEMORY**lag * echoes[:-lag], out=echoes[lag:])
        lag *= 2
    return echoes
