"""From the chirps of each TDM slot to the channels of each transmitter."""

from functools import lru_cache

import numpy as np

from estimator.errors import InputError
from estimator.files.capture.radar_config import Waveform
from estimator.radar.echoes import as_numbers
from estimator.result import Caveat

_USUAL_DOPPLER = 0.4
"""In cycles a loop. Up to here the interpolation between loops is nearly exact."""
_BEYOND_USUAL = 1e-3
_MOST_LOOPS = 1024


def by_transmitter(cube: np.ndarray, waveform: Waveform) -> np.ndarray:
    """`cube` has its channels as they were recorded: each slot's receivers."""
    if waveform.slot_count == 1:
        return cube
    if (slots := waveform.slots) is not None:
        by_slot = cube.reshape(len(cube), waveform.slot_count, -1, *cube.shape[2:])
        return by_slot[:, list(slots)].reshape(cube.shape)
    if len(cube) > _MOST_LOOPS:
        raise InputError("file", f"BPM and bursts are decoded for {_MOST_LOOPS:,} loops at most.")
    # A target's phase advances between the chirps, so all are first brought to the loop's middle.
    values = as_numbers(cube)
    by_slot = values.reshape(len(cube), waveform.slot_count, -1).swapaxes(0, 1)
    step = waveform.chirp_seconds / waveform.loop_seconds
    aligned = [
        _interpolator(len(cube), ((waveform.slot_count - 1) / 2 - slot) * step) @ chirps
        for slot, chirps in enumerate(by_slot)
    ]
    decoded = np.tensordot(np.linalg.inv(waveform.code), aligned, 1).swapaxes(0, 1)
    return decoded.reshape(values.shape).astype("c8" if np.iscomplexobj(values) else "f4")


def slot_caveats(waveform: Waveform, wavelength_m: float) -> list[Caveat]:
    if waveform.slot_count == 1 and len(waveform.transmitters) > 1:
        message = "The transmitters fire together, so they count as one, in their middle."
        return [Caveat("reading_assumed", message, "one_beam", cured=True)]
    if waveform.slot_count == 1 or waveform.slots is not None:
        return []
    is_coded = np.count_nonzero(waveform.code) > waveform.slot_count
    fastest = _USUAL_DOPPLER * wavelength_m / (2 * waveform.loop_seconds)
    message = (
        f"{'BPM was decoded' if is_coded else 'The chirps of each burst were aligned'} for speeds "
        f"up to {fastest:.3g} m/s. A faster target is not unfolded, and its angle is wrong."
    )
    return [Caveat("reading_assumed", message, "bpm" if is_coded else "bursts", cured=True)]


@lru_cache(maxsize=8)
def _interpolator(loops: int, shift: float) -> np.ndarray:
    """Wiener's estimate of each loop's sample, `shift` loops later, from all the loops.

    A phase ramp on their FFT would take the frame to repeat, and raise ghosts of strong targets.
    """

    def covariance(lags: np.ndarray) -> np.ndarray:
        return np.sinc(2 * _USUAL_DOPPLER * lags) + _BEYOND_USUAL * np.sinc(lags)

    lags = np.subtract.outer(np.arange(loops), np.arange(loops))
    weights = np.linalg.solve(covariance(lags), covariance(lags + shift).T).T
    # Static echoes are often far the strongest, so zero Doppler passes exactly.
    return weights + (1 - weights.sum(axis=1, keepdims=True)) / loops
