"""Samples that pile up on a converter's rails.

Unclipped samples thin out towards their extremes, or, for a noise-free tone, gather there at most
four times as densely as on the next eight levels. Chance ties pass the test in under 1e-4.
"""

import math

import numpy as np

from estimator.impairments.record.fault import Finding
from estimator.impairments.record.record import Record, once
from estimator.numerics.types import Reals

SMALLEST_PILE = 3
"""Samples on a rail. Two tie by symmetry or by chance."""
RAIL = 0.99
"""Of the peak. A converter's two rails differ by one count, which is under 1% from 8 bits up."""
_SAME = 1e-6
"""Of the range: values that differ by less are one level, but for single precision's rounding."""
_LEVELS = 8
"""The levels under a rail, whose counts say how often samples tie by chance."""
_MOST_LEFT_OUT = 0.25
"""Of the snapshots. Beyond this, those that stay are mostly the troughs of the signal."""
_ONE_BIT = 0.9
"""The share of samples at the two extremes, from which the converter is taken to have one bit."""


def in_a_few(record: Record) -> Finding | None:
    """Clipping that leaves enough whole snapshots to answer from."""
    if (railed := _railed(record)) is None or (hit := _hit(railed)).mean() > _MOST_LEFT_OUT:
        return None
    values = {"percent": 100 * railed.mean(), "hits": hit.sum()}
    return Finding(record.without(hit), np.flatnonzero(railed.any(axis=1)), values)


def throughout(record: Record) -> Finding | None:
    if (railed := _railed(record)) is None or _hit(railed).mean() <= _MOST_LEFT_OUT:
        return None
    return Finding(None, np.flatnonzero(railed.any(axis=1)), {"percent": 100 * railed.mean()})


def on_rails(parts: Reals) -> np.ndarray:
    """Which of a converter's values lie on a rail: at an extreme that repeats beyond chance."""
    high, low = parts.max(), parts.min()
    railed = np.zeros(parts.shape, dtype=bool)
    # Zeros are no rail: they fill a dead channel, a lost packet, or the Q of real samples.
    for rail in {high, low} - {0} if high > low else ():
        on_it = parts == rail
        if np.count_nonzero(on_it) >= SMALLEST_PILE and _is_piled(abs(parts - rail) / (high - low)):
            railed |= on_it
    return railed


def in_snapshots(parts: Reals) -> np.ndarray:
    """For each row of I and Q, whether its extremes repeat far more than its other values do.

    One snapshot has too few values to count levels by, so both rails are pooled.
    """
    columns = np.ascontiguousarray(parts.T)  # NumPy is slow along short rows.
    at_extremes = (columns == columns.max(axis=0)) | (columns == columns.min(axis=0))
    clipped = at_extremes.sum(axis=0, dtype=np.int32) >= SMALLEST_PILE
    if clipped.any():
        clipped[clipped] = _are_piled(parts[clipped])
    return clipped


@once
def _railed(record: Record) -> np.ndarray | None:
    if record.is_edited:
        return None
    parts, extremes = record.values.view(float), record.extremes
    at_extremes = np.count_nonzero(parts == extremes[:, :, np.newaxis])
    distinct = len(set(extremes.ravel().tolist()))
    if at_extremes - distinct < SMALLEST_PILE - 1 or _is_noise_free(record):
        return None
    railed = on_rails(parts)
    if not railed.any():
        # Each channel has rails of its own once it has been scaled, or its mean removed.
        railed = np.array([on_rails(row) for row in parts])
    if not railed.any() and _has_one_bit(record, parts):
        railed = np.ones(parts.shape, dtype=bool)
    return railed if railed.any() else None


def _hit(railed: np.ndarray) -> np.ndarray:
    """The snapshots that hold a clipped sample."""
    return railed.reshape(len(railed), -1, 2).sum(axis=(0, 2)) > 0


def _is_noise_free(record: Record) -> bool:
    """Such symbols repeat their extremes too, but leave the covariance without full rank."""
    components = record.components
    if components.rank == len(components.powers):
        return False
    return components.rank <= max(2, len(components.powers) // 2)


def _is_piled(depths: Reals) -> bool:
    counts = np.unique(np.round(depths / _SAME), return_counts=True)[1]
    if len(counts) <= _LEVELS // 2:
        return False
    pile, beside = counts[0], counts[1 : _LEVELS + 1]
    beyond_ties = pile >= SMALLEST_PILE + _LEVELS * (beside.mean() - 1)
    # Three times the next levels' count, which a tone can reach, and five standard deviations.
    beyond_a_tone = pile > 4 + 3 * beside[:2].max() + 5 * math.sqrt(beside[0])
    return bool(beyond_ties or beyond_a_tone)


def _has_one_bit(record: Record, parts: Reals) -> bool:
    at_extremes = np.mean((parts == parts.max()) | (parts == parts.min()))
    return at_extremes > _ONE_BIT and record.components.rank == len(record.components.powers) > 2


def _are_piled(parts: Reals) -> np.ndarray:
    highs, lows = parts.max(axis=1, keepdims=True), parts.min(axis=1, keepdims=True)
    peaks = np.maximum(highs, -lows)
    railed = ((parts == highs) | (parts == lows)) & (np.abs(parts) >= RAIL * peaks)
    pile = railed.sum(axis=1)
    others = parts.shape[1] - pile
    # The sizes of exact data repeat throughout, by their symmetry; those of noisy data do not.
    steps = np.diff(np.sort(np.where(railed, np.nan, np.abs(parts)), axis=1), axis=1)
    repeats = (steps <= _SAME * peaks).sum(axis=1)
    moduli = np.hypot(parts[:, ::2], parts[:, 1::2])
    exact = np.ptp(moduli, axis=1) <= _SAME * peaks[:, 0]
    # Whole counts tie by chance, the more often the fewer levels there are for each sample.
    whole = (parts == parts.round()).all(axis=1)
    crowding = np.where(whole, parts.shape[1] / np.sqrt(np.maximum(peaks[:, 0], 1)), 0)
    by_chance = 1 + np.minimum(2 * crowding, 0.4 * parts.shape[1]).round()
    by_symmetry = (highs == -lows)[:, 0] * (repeats > 0)
    least = SMALLEST_PILE + np.where(whole, by_chance, by_symmetry)
    is_noisy = ~exact & (repeats <= np.where(whole, 0.6, 0.2) * others)
    return (pile >= least) & (others >= 2) & is_noisy
