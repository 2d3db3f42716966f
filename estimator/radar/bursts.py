"""Bursts from other radars: a sweep that crosses ours leaves a few loud samples in one chirp."""

import numpy as np
import scipy

from estimator.numerics.types import Integers
from estimator.result import Caveat

_FALSE_ALARMS_A_CUBE = 1e-3
_FEWEST_FOR_A_MEAN = 8
_SKIRT = 4.0
"""A burst reaches as far as its samples hold this many times the median power."""
_MOST_BLANKED = 0.3
_MENDING_STEPS = (1e-2, 1e-3, 1e-4, 1e-5, 0.0)


def without_bursts(
    values: np.ndarray, slots: Integers | None, are_real: bool, scratch: np.ndarray
) -> tuple[np.ndarray, list[Caveat]]:
    """The cube, or a mended copy with a warning. `scratch` is of its shape, and is overwritten."""
    loops, channels, _ = values.shape
    turns = np.zeros(channels, int) if slots is None else np.unique(slots, return_inverse=True)[1]
    moving = values
    if loops >= _FEWEST_FOR_A_MEAN:
        # Standing clutter is often louder than a burst.
        moving = np.subtract(values, _mean_loop(values), out=scratch)
    power = _power_by_turn(moving, turns)
    # Echoes from one side fade alike in all receivers, so only one degree of freedom is sure.
    freedom = 0.5 if are_real else 1.0
    tail = scipy.special.gammainccinv(freedom, [_FALSE_ALARMS_A_CUBE / power.size, 0.5])
    medians = _medians(
        power, floor=1e-9 * float(np.vdot(values[0], values[0]).real) / power[0].size
    )
    if not (power.max(axis=(1, 2)) > tail[0] / tail[1] * medians.ravel()).any():
        return values, []
    hit = _bursts(power / medians, tail[0] / tail[1])
    if loops >= _FEWEST_FOR_A_MEAN:
        # A loud burst shifts the mean, and so shows in every loop. It does not shift the median.
        middle = np.median(values.view(np.float32), axis=0).view(np.complex64)
        again = _power_by_turn(np.subtract(values, middle, out=scratch), turns)
        hit &= _bursts(again / medians, _SKIRT)
    if not 0 < hit.mean() <= _MOST_BLANKED:
        return values, []
    message = (
        f"{hit.any(axis=2).sum():,} of {hit[..., 0].size:,} chirps held bursts, such as another "
        f"radar leaves. {hit.mean():.2%} of the samples were blanked, and filled in from the rest."
    )
    blanked = hit[turns].transpose(1, 0, 2)
    return _mended(values, blanked), [Caveat("poor_fit", message, "interference")]


def _mean_loop(values: np.ndarray) -> np.ndarray:
    weights = np.full(len(values), 1 / len(values), np.float32)
    parts = weights @ values.view(np.float32).reshape(len(values), -1)
    return parts.view(np.complex64).reshape(values.shape[1:])


def _power_by_turn(values: np.ndarray, turns: Integers) -> np.ndarray:
    """Turns × loops × samples, summed over the channels that listen at once."""
    parts = values.view(np.float32)
    squares = np.empty((turns.max() + 1, len(values), parts.shape[2]), np.float32)
    for turn, out in enumerate(squares):
        members = np.flatnonzero(turns == turn)
        in_a_row = members[-1] - members[0] == len(members) - 1
        heard = parts[:, members[0] : members[-1] + 1] if in_a_row else parts[:, members]
        np.einsum("lms,lms->ls", heard, heard, out=out)
    return squares[..., ::2] + squares[..., 1::2]


def _medians(power: np.ndarray, floor: float) -> np.ndarray:
    flat = power.reshape(len(power), -1)
    some = np.sort(flat[:, :: flat.shape[1] // 1024 | 1], axis=1)
    return np.maximum(some[:, some.shape[1] // 2], max(floor, 1e-30)).reshape(-1, 1, 1)


def _bursts(level: np.ndarray, threshold: float) -> np.ndarray:
    along_a_chirp = np.ones((1, 1, 3), bool)
    skirts = scipy.ndimage.maximum_filter1d(level, 3) > _SKIRT
    return scipy.ndimage.binary_propagation(level > threshold, along_a_chirp, skirts)


def _mended(values: np.ndarray, blanked: np.ndarray) -> np.ndarray:
    """An empty gap would spread each strong echo over the map, so fill it with those echoes.

    Each step takes weaker cells of the spectrum, and copies their sum into the gaps.
    """
    mended = np.where(blanked, 0, values)
    standing = mended.sum(axis=0) / (~blanked).sum(axis=0, dtype=np.float32).clip(1)
    np.copyto(mended, standing, where=blanked)
    for share in _MENDING_STEPS:
        spectrum = scipy.fft.fftn(mended, axes=(0, 2))
        power = (spectrum.real**2 + spectrum.imag**2).sum(axis=1, keepdims=True)
        spectrum *= power > max(share * power.max(), 3 * np.median(power))
        np.copyto(mended, scipy.fft.ifftn(spectrum, axes=(0, 2), overwrite_x=True), where=blanked)
    return mended
