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
    values: np.ndarray, slots: Integers | None, are_real: bool
) -> tuple[np.ndarray, list[Caveat]]:
    """The cube, or a mended copy with a warning."""
    loops, channels, _ = values.shape
    slot_of = np.zeros(channels, int) if slots is None else np.unique(slots, return_inverse=True)[1]
    # A burst reaches all channels that listen at once, so the loudest of them stands for them.
    first = np.abs(values[0]).sum(axis=1)
    loudest = values.take(
        [np.argmax(np.where(slot_of == slot, first, -1)) for slot in range(slot_of.max() + 1)], 1
    )
    floor = 1e-9 * float(np.vdot(loudest, loudest).real) / loudest.size
    # Static clutter is often louder than a burst.
    has_mean = loops >= _FEWEST_FOR_A_MEAN
    power = _power(loudest - _mean_loop(loudest) if has_mean else loudest)
    gamma_shape, rate = 0.5 if are_real else 1.0, _FALSE_ALARMS_A_CUBE / power.size
    rare, usual = scipy.special.gammainccinv(gamma_shape, [rate, 0.5])
    medians = _medians(power, floor)
    if not (power.max(axis=0) > rare / usual * medians).any():
        return values, []
    hit = _bursts(power / medians, rare / usual)
    if has_mean:
        # A loud burst shifts the mean, and so shows in every loop. It does not shift the median.
        middle = np.median(loudest.view(np.float32), axis=0).view(np.complex64)
        hit &= _bursts(_power(loudest - middle) / medians, _SKIRT)
    if not 0 < hit.mean() <= _MOST_BLANKED:
        return values, []
    message = (
        f"{hit.any(axis=2).sum():,} of {hit[..., 0].size:,} chirps held bursts, such as another "
        f"radar leaves. {hit.mean():.2%} of the samples were blanked, and filled in from the rest."
    )
    return _mended(values, hit[:, slot_of]), [
        Caveat("poor_fit", message, "interference", cured=True)
    ]


def _mean_loop(values: np.ndarray) -> np.ndarray:
    weights = np.full(len(values), 1 / len(values), np.float32)
    parts = weights @ values.view(np.float32).reshape(len(values), -1)
    return parts.view(np.complex64).reshape(values.shape[1:])


def _power(values: np.ndarray) -> np.ndarray:
    power = np.abs(values)
    return np.square(power, out=power)


def _medians(power: np.ndarray, floor: float) -> np.ndarray:
    """Of each TDM slot, from a thousand or so of its samples."""
    loops, slots, samples = power.shape
    loop, sample = np.divmod(np.arange(0, loops * samples, loops * samples // 1024 | 1), samples)
    some = np.sort(power[loop, :, sample].T)
    return np.maximum(some[:, some.shape[1] // 2], max(floor, 1e-30)).reshape(slots, 1)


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
