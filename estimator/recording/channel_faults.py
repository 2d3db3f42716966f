"""One channel that is inverted, shifted in phase or late. That shows in every bin alike.

Each bin's direction is fitted without the channel, and what the channel then departs by is pooled.
The fault stands if undoing it makes the bins' signatures plane waves.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from estimator.numerics.types import Complexes, Reals
from estimator.recording.samples import Transform, covariances
from estimator.recording.sensors import Sensors

_MOST_SIGNATURES = 16
_MODEL_ERROR = 0.02
"""The share of a signature that a sound array leaves unexplained."""
_FAULT_LOG_ODDS = 9.0
"""Against one given channel's having one given fault."""
_PARAMETER_LOG_ODDS = 5.0
"""What a free phase or delay costs."""
_MOUNTING_LOG_ODDS = 20.0
"""What a delay of one sample of sound costs, as a microphone's mounting can cause as much."""
_LEAST_GAIN = 0.5
"""A cure must lower the log of a bin's residual by this, on average. Echoes do not pass that."""
_LONGEST_SLIP = 8
_RUNNER_UP, _RUNNER_UP_OF_A_DELAY = 0.85, 0.5
"""Of the best channel's log odds. If another's reach this, the data do not say which is at fault.
A delay looks like a shift of the source at every frequency, so its threshold is lower."""


class Fault(NamedTuple):
    rows: tuple[int, ...]
    """The channel; or those of which any one would explain it."""
    cause: str
    finding: str
    cure: Complexes
    """The factor for each bin that undoes it in the first."""


class _Hypothesis(NamedTuple):
    """One kind of fault, fitted to each channel in turn: its phase is phase − 2π·slip·frequency."""

    cause: str
    phases: Reals
    slips: Reals
    costs: Reals | float
    finding: Callable[[float, float], str]

    def cures(self, cycles: Reals) -> Complexes:
        """Channels × frequencies."""
        return np.exp(1j * (math.tau * np.outer(self.slips, cycles) - self.phases[:, np.newaxis]))


def turned_channel(
    sensors: Sensors, transform: Transform, spectra: np.ndarray, with_signal: np.ndarray, hz: Reals
) -> Fault | None:
    """`spectra` are channels × frames × bins, and `with_signal` lists the bins that hold signal."""
    size = sensors.array.size
    degrees_of_freedom = size - 1 - sensors.angles
    bins, signatures = _signatures(spectra, with_signal, transform.is_real)
    if degrees_of_freedom < 1 or not len(bins):
        return None
    steering = sensors.responses(hz[bins], sensors.grid(hz[bins].max()))
    if sensors.array.response is not None:
        steering /= np.abs(steering) + np.float32(1e-30)
    # Bins × channels × directions: each channel's term of a beam, and the sum of the others.
    terms = steering.conj() * (signatures / size).astype(np.complex64)[:, :, np.newaxis]
    beams = terms.sum(axis=1, keepdims=True)
    others = beams - terms
    peaks = np.abs(others).argmax(axis=2)[..., np.newaxis]
    own, rest = (np.take_along_axis(part, peaks, axis=2)[..., 0] for part in (terms, others))
    departures = np.exp(1j * np.angle(own * rest.conj()))
    before, cycles = _misfits(beams), transform.cycles[bins]
    best, fault = _FAULT_LOG_ODDS, None
    for one in _hypotheses(departures, cycles, transform.is_real):
        cures = one.cures(cycles).T.astype(np.complex64)[..., np.newaxis]
        gains = np.log(before / _misfits(others + terms * cures))
        log_odds = degrees_of_freedom * gains.sum(axis=0) - one.costs
        row = int(log_odds.argmax())
        if log_odds[row] > best and gains[:, row].mean() > _LEAST_GAIN:
            best = log_odds[row]
            share = _RUNNER_UP_OF_A_DELAY if one.slips[row] and transform.is_real else _RUNNER_UP
            runners_up = set(np.flatnonzero(log_odds > share * best).tolist()) - {row}
            if one.cause == "channel_phase":
                starts = sensors.grid(hz[bins].max())[peaks[:, row, 0]]
                one.phases[row] = _phase_of(row, sensors, hz[bins], signatures, starts)
            finding = one.finding(one.phases[row], one.slips[row])
            fault = Fault((row, *runners_up), one.cause, finding, one.cures(transform.cycles)[row])
    return fault


def _phase_of(row: int, sensors: Sensors, hz: Reals, signatures: Complexes, starts: Reals) -> float:
    """A channel's phase against the others, whose directions are fitted between the grid's."""
    total = 0j
    for frequency, signature, direction in zip(hz, signatures, starts, strict=True):
        for fraction in (4, 16, 64):
            around = sensors.patch(direction, sensors.step(frequency) / fraction)
            steering = sensors.responses(frequency, around)[0]
            terms = np.exp(-1j * np.angle(steering)) * signature[:, np.newaxis]
            others = terms.sum(axis=0) - terms[row]
            best = np.abs(others).argmax()
            direction = around[best]
        total += terms[row, best] * others[best].conj()
    return float(np.angle(total))


def _misfits(beams: np.ndarray) -> Reals:
    return 1 + _MODEL_ERROR - np.abs(beams).max(axis=2) ** 2


def _signatures(
    spectra: np.ndarray, with_signal: np.ndarray, is_real: bool
) -> tuple[np.ndarray, Complexes]:
    """A few bins that hold one wave each, and that wave's phases."""
    bins = with_signal[
        np.unique(np.linspace(0, len(with_signal) - 1, 2 * _MOST_SIGNATURES).astype(int))
    ]
    cells = spectra.take(bins, axis=2)
    powers = np.square(np.abs(cells))
    scales = 1 / (powers.mean(axis=1, keepdims=True) + 1e-30)
    cells *= np.sqrt(scales)
    if is_real:
        cells = cells[:, 1:] * _onset_weights((powers * scales).mean(axis=0))
    values, vectors = np.linalg.eigh(covariances(cells))
    is_single = values[:, -1] - values[:, 0] > 4 * (values[:, -2] - values[:, 0])
    bins, signatures = bins[is_single], np.exp(1j * np.angle(vectors[is_single, :, -1]))
    if not is_real and len(bins):  # The bins of one station are one piece of evidence.
        clearest_first = np.argsort(-values[is_single, -1])
        bins, signatures = bins[clearest_first], signatures[clearest_first]
        likeness = np.abs(signatures.conj() @ signatures.T) / signatures.shape[1]
        is_new = ~np.triu(likeness > 0.95, 1).any(axis=0)
        bins, signatures = bins[is_new], signatures[is_new]
    every = max(-(-len(bins) // _MOST_SIGNATURES), 1)
    return bins[::every], signatures[::every]


def _onset_weights(powers: np.ndarray) -> np.ndarray:
    """A cell counts as the square of its rise over the frame before, for a rise is unechoed."""
    before = powers[:-1] + 0.1 * powers.mean(axis=0) + 1e-20
    return np.sqrt(powers[1:]) / before


def _hypotheses(departures: Complexes, cycles: Reals, is_real: bool) -> Iterator[_Hypothesis]:
    """`departures` are bins × channels, at `cycles` a sample."""
    none = np.zeros(departures.shape[1])
    yield _Hypothesis("inverted_channel", none + math.pi, none, 0.0, lambda *_: "is inverted")
    if not is_real:
        phases = np.angle(departures.sum(axis=0))
        yield _Hypothesis("channel_phase", phases, none, _PARAMETER_LOG_ODDS, _shifted_by)
    tried = np.arange(-_LONGEST_SLIP, _LONGEST_SLIP + 1)
    slips = tried[(np.exp(2j * np.pi * np.outer(tried, cycles)) @ departures).real.argmax(axis=0)]
    if slips.any():
        costs = np.where(is_real & (np.abs(slips) == 1), _MOUNTING_LOG_ODDS, _PARAMETER_LOG_ODDS)
        yield _Hypothesis("channel_delay", none, slips, costs, _slipped_by)


def _shifted_by(phase: float, _slip: float) -> str:
    return f"is shifted in phase by {math.degrees(phase):.0f}°"


def _slipped_by(_phase: float, slip: float) -> str:
    return f"is {abs(slip):.0f} sample(s) {'late' if slip > 0 else 'early'}"
