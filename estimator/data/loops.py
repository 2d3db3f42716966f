"""Consecutive loops of an array whose channels take turns: their Doppler, and its undoing."""

from dataclasses import dataclass

import numpy as np

from estimator.array.geometry import Array
from estimator.numerics.types import Complexes, Reals

_MOST_TONES = 6
_PADDING = 4
_FALSE_ALARM = 1e-4
# A tone this far under the strongest, in energy, moves no angle whatever its Doppler.
_FAINTEST = 1e-4
_SWEEPS = 3


@dataclass(frozen=True, slots=True)
class Tones:
    dopplers: Reals
    """In cycles a loop, within ±½; strongest first."""
    snapshots: Complexes
    """A column for each."""
    rest: Complexes


def find_tones(loops: Complexes) -> Tones:
    """The strongest Doppler, and the others that stand clear of what is left."""
    sensors, count = loops.shape
    rest = loops / max(np.abs(loops).max(), 1e-300)
    dopplers: list[float] = []
    snapshots: list[Complexes] = []
    while len(dopplers) < min(_MOST_TONES, max(count - 1, 1)):
        doppler, snapshot = _strongest(rest)
        energy = count * np.vdot(snapshot, snapshot).real
        if dopplers:
            left = np.vdot(rest, rest).real - energy
            spread = np.log(count / _FALSE_ALARM) / sensors
            limit = left / (count - len(dopplers) - 1) * (1 + np.sqrt(2 * spread) + spread)
            if energy < max(limit, _FAINTEST * count * np.vdot(snapshots[0], snapshots[0]).real):
                break
        rest = rest - np.outer(snapshot, _wave(doppler, count))
        dopplers.append(doppler)
        snapshots.append(snapshot)
        for k in [*range(len(dopplers))] * _SWEEPS * (len(dopplers) > 1):
            rest += np.outer(snapshots[k], _wave(dopplers[k], count))
            dopplers[k], snapshots[k] = _polished(rest, dopplers[k])
            rest -= np.outer(snapshots[k], _wave(dopplers[k], count))
    scale = np.abs(loops).max()
    return Tones((np.array(dopplers) + 0.5) % 1 - 0.5, np.array(snapshots).T * scale, rest * scale)


def aligned(array: Array, tones: Tones, unfolded: Reals) -> Complexes:
    """The loops as if all channels had been sampled at once. What is not a tone takes the alias
    of the nearest one."""
    count = tones.rest.shape[1]
    gaps = (np.subtract.outer(np.fft.fftfreq(count), unfolded) + 0.5) % 1 - 0.5
    nearest = np.abs(gaps).argmin(axis=1)
    bins = unfolded[nearest] + gaps[np.arange(count), nearest]
    rest = np.fft.ifft(np.fft.fft(tones.rest) * array.slot_phases(-bins))
    waves = np.array([_wave(doppler, count) for doppler in unfolded])
    return rest + tones.snapshots * array.slot_phases(-unfolded) @ waves


def _wave(doppler: float, count: int) -> Complexes:
    return np.exp(2j * np.pi * doppler * np.arange(count))


def _strongest(loops: Complexes) -> tuple[float, Complexes]:
    size = _PADDING * loops.shape[1]
    spectrum = np.fft.fft(loops, size).view(float)
    heights = np.einsum("mk,mk->k", spectrum, spectrum).reshape(size, 2).sum(axis=1)
    return _polished(loops, int(heights.argmax()) / size)


def _polished(loops: Complexes, doppler: float) -> tuple[float, Complexes]:
    """Newton's steps to the periodogram's peak, and the tone's snapshot there."""
    count = loops.shape[1]
    powers = np.vander(-2j * np.pi * (np.arange(count) - (count - 1) / 2), 3, increasing=True)
    for _ in range(3):
        value, slope, bend = (loops @ (powers * _wave(-doppler, count)[:, np.newaxis])).T
        curvature = np.vdot(slope, slope).real + np.vdot(value, bend).real
        if curvature < 0:
            doppler -= np.clip(np.vdot(value, slope).real / curvature, -0.25 / count, 0.25 / count)
    return doppler, loops @ _wave(-doppler, count) / count
