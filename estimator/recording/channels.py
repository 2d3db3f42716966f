"""What is learnt once, from excerpts of the whole recording: levels, noise floors and faults."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import ndimage

from estimator.errors import InputError
from estimator.numerics.types import Complexes, Reals
from estimator.recording.channel_faults import Fault, turned_channel
from estimator.recording.excerpts import about_samples, excerpts_of
from estimator.recording.samples import Samples, Transform, covariances
from estimator.recording.sensors import Sensors
from estimator.result import Caveat

_SILENT = 1e-8
"""Of the loudest channel's power."""
_DEAF = 0.08
"""A channel is dead if its coherence with the others is under this share of the median."""
_LINE = 8.0
"""How far a steady tone stands above the bins around it, in power."""
_ROUNDING = 1e-14
"""The power in a bin that single precision's rounding may leave, where the samples reach 1."""
_SAME_GAIN_DB = 1.5
"""Gains that span less are within the errors that the estimator allows for."""


@dataclass(slots=True)
class Channels:
    sensors: Sensors
    kept: np.ndarray
    """Which channels are used."""
    unit: float
    """The samples are divided by this, to fit single precision."""
    cure: np.ndarray
    """Kept channels × bins: the factor that undoes the calibration and any fault."""
    levels: Reals
    """Each kept channel's typical power in a bin."""
    noise: Reals | None
    """Its noise power there, if enough of the band is empty to show it."""
    floor: Reals
    """Each bin's noise power, once the channels are divided by their levels."""
    lines: np.ndarray
    """Which bins hold a steady tone."""
    caveats: list[Caveat] = field(default_factory=list)

    def spectra(self, transform: Transform, values: np.ndarray) -> np.ndarray:
        values = values if self.kept.all() else values[self.kept]
        spectra = transform.spectra(_centred(values, self.unit))
        if (self.cure != 1).any():
            spectra *= self.cure[:, np.newaxis]
        return spectra


def mean_power(spectra: np.ndarray, levels: Reals) -> np.ndarray:
    """Frames × bins, over the channels once each is divided by its level."""
    parts = spectra.view(np.float32)
    weights = (1 / (levels * len(levels))).astype(np.float32)
    squares = np.einsum("m,mtf->tf", weights, np.square(parts))
    return np.asarray(squares[:, ::2] + squares[:, 1::2])


def _centred(values: np.ndarray, unit: float) -> np.ndarray:
    """A tuner's spike is a constant in each channel. A taper keeps stations out of the mean."""
    scaled = np.empty(values.shape, np.complex64 if values.dtype.kind == "c" else np.float32)
    np.multiply(values, 1 / unit, out=scaled, casting="same_kind")
    scaled -= (scaled @ _taper(values.shape[-1]))[..., np.newaxis]
    return scaled


@lru_cache(maxsize=4)
def _taper(length: int) -> np.ndarray:
    taper = np.sin(np.linspace(0, np.pi, length, dtype=np.float32)) ** 2
    return taper / taper.sum()


def survey(
    samples: Samples,
    transform: Transform,
    sensors: Sensors,
    gains: Complexes,
    hz: Reals,
    used: np.ndarray,
) -> Channels:
    """`gains` are those of the array's calibration, and `used` marks the bins of the band."""
    excerpts = excerpts_of(samples, transform)
    unit = float(np.abs(excerpts).max()) or 1.0
    caveats = about_samples(excerpts.reshape(len(gains), -1), unit)
    spectra = transform.spectra(_centred(excerpts, unit)).reshape(len(gains), -1, len(hz))
    if (gains != 1).any():
        spectra *= (1 / gains).astype(np.complex64)[:, np.newaxis, np.newaxis]
    count, sums = spectra.shape[1], covariances(spectra).astype(complex)
    powers = np.einsum("fmm->fm", sums).real / count + 1e-30
    coherence = sums / count / np.sqrt(powers[:, :, np.newaxis] * powers[:, np.newaxis])
    strength = np.linalg.eigvalsh(coherence)[:, -1] / (1 + 1.5 * math.sqrt(len(gains) / count)) ** 2
    with_signal = np.flatnonzero(used & (strength > 1.2))
    kept = _live(powers, coherence[with_signal], count)
    if not kept.all():
        sensors = _without_dead(sensors, kept, caveats)
        powers, spectra = powers[:, kept], spectra[kept]
    cure = np.outer(1 / gains[kept], np.ones(len(hz)))
    if len(with_signal) and (fault := turned_channel(sensors, transform, spectra, with_signal, hz)):
        caveats.append(_about_fault(fault, np.flatnonzero(kept)))
        if caveats[-1].cured:
            cure[fault.rows[0]] *= fault.cure
    is_empty = strength < 1
    noise = _typical(powers[is_empty]) if is_empty.sum() >= max(len(hz) / 4, 16) else None
    if samples.is_real and len(with_signal) > len(hz) / 10:
        levels = _typical(powers[with_signal])
    else:
        levels = _typical(powers) if noise is None else noise
    floor, lines = _floor_and_lines(mean_power(spectra, levels), _ROUNDING / levels.min())
    is_bare = sensors.array.response is None and sensors.array.noise_covariance is None
    has_tuners = is_bare and not samples.is_real
    if (
        has_tuners
        and noise is not None
        and (sizes := _tuner_gains(powers[with_signal], noise)) is not None
    ):
        cure /= sizes[:, np.newaxis]
        levels = noise = noise / sizes**2
        caveats.append(_about_gains(sizes))
    cure = cure.astype(np.complex64)
    return Channels(sensors, kept, unit, cure, levels, noise, floor, lines, caveats)


def _floor_and_lines(powers: np.ndarray, least: float) -> tuple[Reals, np.ndarray]:
    """From frames × bins: each bin's noise, by its quietest frames, and whether it holds a tone."""
    tenth = len(powers) // 10
    quiet = 2 * np.partition(powers, tenth, axis=0)[tenth]
    around = ndimage.median_filter(quiet, 15, mode="mirror") + 1e-7 * powers.mean() + least
    lines = (quiet > _LINE * around) & (quiet == ndimage.maximum_filter1d(quiet, 3))
    return np.where(lines, around, np.maximum(quiet, around)), lines


def _tuner_gains(with_signal: Reals, noise: Reals) -> Reals | None:
    """The channels' amplitudes, if signal and noise differ between them alike.

    A noisy channel has no more signal than the others, and echoes leave the noise alone.
    """
    signal = (with_signal - noise).sum(axis=0)
    if not len(with_signal) or signal.min() <= 0:
        return None
    span_db, snr_span_db = (10 * np.ptp(np.log10(one)) for one in (signal, signal / noise))
    if span_db < max(_SAME_GAIN_DB, 2 * snr_span_db):
        return None
    return np.sqrt(noise / np.median(noise))


def _about_gains(sizes: Reals) -> Caveat:
    message = (
        f"The channels' gains span {20 * np.ptp(np.log10(sizes)):.1f} dB, in signal and noise "
        "alike, and were levelled. Give the tuners one gain, or calibrate."
    )
    return Caveat("reading_assumed", message, "channel_gains", cured=True)


def _about_fault(fault: Fault, numbers: np.ndarray) -> Caveat:
    """`numbers` are those of the channels that were kept."""
    first, *others = suspects = numbers[list(fault.rows)].tolist()
    if not others:
        message = f"Channel {first} {fault.finding}. That was undone in all bins. Check its wiring."
        return Caveat("reading_assumed", message, fault.cause, (first,), cured=True)
    message = (
        f"Channel {first} {fault.finding}, or channel {' or '.join(map(str, others))} is off in "
        "the same way. So few sensors cannot tell which, so nothing was undone, and the directions "
        "may be wrong. Check the wiring."
    )
    return Caveat("poor_fit", message, fault.cause, tuple(sorted(suspects)))


def _typical(powers: Reals) -> Reals:
    """Of bins × channels. Each bin's common level is taken out first, for it need not be flat."""
    common = powers.mean(axis=1, keepdims=True)
    return np.median(powers / common, axis=0) * np.median(common) + 1e-30


def _live(powers: Reals, coherence: Complexes, frames: int) -> np.ndarray:
    """A dead channel is silent, or shares nothing with the others where they hear a source."""
    total, size = powers.sum(axis=0), powers.shape[1]
    kept = total >= _SILENT * total.max()
    if len(coherence) and size > 2:
        shared = ((np.abs(coherence) ** 2).sum(axis=2).mean(axis=0) - 1) / (size - 1) - 1.1 / frames
        if _DEAF * np.median(shared) > 3 / frames / math.sqrt(len(coherence)):
            kept &= shared > _DEAF * np.median(shared)
    return kept


def _without_dead(sensors: Sensors, kept: np.ndarray, caveats: list[Caveat]) -> Sensors:
    dead = tuple(np.flatnonzero(~kept).tolist())
    finding = f"No signal reaches channel(s) {', '.join(map(str, dead))}"
    if kept.sum() < 2:
        raise InputError("samples", f"{finding}, which leaves no array. Check channels.")
    fewer = sensors.only(kept)
    if fewer.array.dimensions < sensors.array.dimensions:
        message = f"{finding}, and the rest cannot tell all directions apart. Give their positions"
        raise InputError("samples", f"{message} as the array, and their numbers as channels.")
    message = (
        f"{finding}, in any bin, so the answer is from the rest. Check the cable, and channels."
    )
    caveats.append(Caveat("dead_channel", message, "dead_channel", dead, cured=True))
    return fewer
