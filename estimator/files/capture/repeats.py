"""Whether a capture holds fewer channels than its configuration states.

Such a recording fills a loop with several of its own, so its static echoes repeat from channel
to channel. Echoes from straight ahead nearly do too, but the array feels their wavefronts curve.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from estimator.array.geometry import Array
from estimator.files.capture.iq_order import NEAREST_M
from estimator.radar.axis import hann
from estimator.radar.chirp import Chirp
from estimator.radar.echoes import point_misfit, range_profile, static_echoes, strong_bins

_FEWEST_LOOPS, _MOST_ECHOES = 4, 8
_SAME_WITHIN_NOISE = 2.0
"""Channels that differ by no more than this times their noise are one and the same."""
_FALSE_REFUSAL_RATE = 1e-6
_OVER_THE_FLOOR, _OVER_THE_SIDELOBES = 30, 1e-3


def channel_period(cube: np.ndarray) -> int | None:
    """After how many of the recorded channels the static echoes repeat, if they do."""
    if len(cube) < _FEWEST_LOOPS:
        return None
    cells, channels = _strong_cells(cube, cube.mean(axis=0)), cube.shape[1]
    means, noise = cells.mean(axis=0), cells.var(axis=0, ddof=1).mean(axis=0) / len(cube) + 1e-12
    # Only an echo 30 dB above its own scatter tells channels apart finely enough.
    is_steady = np.mean(np.abs(means) ** 2, axis=0) > 1000 * noise
    # One echo straight ahead is how a board is tried out, so it raises no doubt.
    if is_steady.sum() < 2:
        return None
    means = means[:, is_steady] / np.sqrt(noise[is_steady])
    for period in (count for count in range(1, channels) if not channels % count):
        spread = means.reshape(-1, period, means.shape[1]).var(axis=0, ddof=1).mean()
        if spread < _SAME_WITHIN_NOISE:
            return period
    return None


def breaks_the_period(cube: np.ndarray, period: int) -> bool:
    """Whether a moving or a faint echo shows that the channels are not repeats after all.

    Taken as loops of `period` channels, true repeats give an echo one Doppler line. Channels that
    differ give it copies, at multiples of the configured loop rate.
    """
    cells = _strong_cells(cube, cube)
    series = cells.reshape(len(cube) * cube.shape[1] // period, period, cells.shape[2])
    spectra = np.fft.fft(series * hann(len(series))[:, np.newaxis, np.newaxis], axis=0)
    for power in np.mean(np.abs(spectra) ** 2, axis=1).T:
        folds = power.reshape(-1, len(cube))
        fold, doppler = divmod(int(power.argmax()), len(cube))
        others = np.delete(folds, fold, axis=0)
        floor = _OVER_THE_FLOOR * np.median(others, axis=1) + _OVER_THE_SIDELOBES * power.max()
        if (others[:, doppler] > floor).any():
            return True
    return False


def are_points(cube: np.ndarray, chirp: Chirp, arrays: Sequence[Array]) -> bool:
    """Whether one of the arrays explains each static echo as a point at its range, within noise.

    `cube` has the arrays' order of channels.
    """
    loops, channels, samples = cube.shape[:3]
    echoes = [one for one in static_echoes(cube, chirp, _MOST_ECHOES) if one.range_m > NEAREST_M]
    if not echoes:
        return True

    def residual(array: Array) -> float:
        # Rounding to counts is the same in each loop of a still scene, so its scatter misses it.
        return sum(
            point_misfit(array, one.snapshot, one.range_m)
            * np.linalg.norm(one.snapshot) ** 2
            / ((one.noise_std or 0) ** 2 + 1 / samples)
            for one in echoes
        )

    # Of complex numbers. A point's angles use up some more, which errs towards the array.
    degrees_of_freedom, noise_degrees = len(echoes) * (channels - 1), (loops - 1) * channels
    most = scipy.special.fdtri(2 * degrees_of_freedom, 2 * noise_degrees, 1 - _FALSE_REFUSAL_RATE)
    return any(residual(array) < most * degrees_of_freedom for array in arrays)


def _strong_cells(cube: np.ndarray, seen_in: np.ndarray) -> np.ndarray:
    """Loops × channels × the range bins of the strongest echoes in `seen_in`."""
    samples, bins = cube.shape[2], strong_bins(range_profile(seen_in))
    bins = bins[bins < (samples if np.iscomplexobj(cube) else samples // 2)][:_MOST_ECHOES]
    return np.fft.fft(cube * hann(samples))[..., bins]
