"""Samples that were lost on the network, predicted from the same samples of the other loops.

Zeros would spread every strong echo over all velocities. But each echo runs through the loops in
the same way on every channel and sample, so the whole ones give the covariance between loops, and
a lost sample is taken to be its conditional mean.
"""

import numpy as np

from estimator.radar.echoes import as_numbers

_LOOPS_AT_ONCE = 64
_COLUMNS_A_LOOP = 8
"""Training columns for each loop. Against the true covariance, 2 lose 3 dB and 8 lose 0.6 dB."""
_LOADING = 1e-7


def mended(cube: np.ndarray, is_lost: np.ndarray) -> np.ndarray:
    """`cube` is whole numbers, as loops × channels × samples, with any I and Q on a last axis."""
    result = cube.copy()
    blocks = -(-len(cube) // _LOOPS_AT_ONCE)
    for block, lost in zip(
        *(np.array_split(one, blocks) for one in (result, is_lost)), strict=True
    ):
        if lost.any():
            _mend(block.reshape(len(block), 1, -1, *cube.shape[3:]), lost.reshape(len(lost), -1))
    return result


def _mend(block: np.ndarray, is_lost: np.ndarray) -> None:
    """In place. A column is one sample of one channel, over the loops."""
    is_hit = is_lost.any(axis=0)
    hit, whole = np.flatnonzero(is_hit), np.flatnonzero(~is_hit)
    lost = is_lost[:, hit]
    values = as_numbers(block[:, :, hit])[:, 0] * ~lost
    means = values.sum(axis=0) / np.maximum((~lost).sum(axis=0), 1)
    values = np.where(lost, means, values)

    wanted = _COLUMNS_A_LOOP * len(block)
    if len(whole) >= 2 * len(block):
        chosen = whole[np.linspace(0, len(whole) - 1, min(wanted, len(whole))).astype(int)]
        training = as_numbers(block[:, :, chosen])[:, 0].astype(values.dtype)
    else:
        training = values
    covariance = training @ training.conj().T
    loading = _LOADING * np.trace(covariance).real / len(block) + 1e-9
    precision = np.linalg.inv(covariance + loading * np.eye(len(block)))

    # Neighbouring columns mostly lack the same loops.
    changes = np.flatnonzero((lost[:, 1:] != lost[:, :-1]).any(axis=0)) + 1
    for start, end in zip([0, *changes], [*changes, len(hit)], strict=True):
        rows, run = np.flatnonzero(lost[:, start]), values[:, start:end]
        run[rows] -= np.linalg.solve(precision[np.ix_(rows, rows)], precision[rows] @ run)
    parts = np.stack([values.real, values.imag], axis=-1) if block.ndim == 4 else values
    limits = np.iinfo(block.dtype)
    block[:, 0, hit] = parts.round().clip(limits.min, limits.max)
