"""A first look at a cluttered map: where to search, and under which alias of the Doppler."""

from dataclasses import dataclass

import numpy as np

from estimator.array.geometry import Array
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.radar.clutter import aliases
from estimator.radar.clutter.cells import StrongCells
from estimator.radar.clutter.prepared import Radar
from estimator.radar.range_doppler import RangeDoppler
from estimator.radar.wrong_phases import phases_are_wrong

_STANDING_SPREAD = 0.05
"""Of static echoes' power, what may lie beside Doppler bin 0, beyond the window's own share."""
_FAULTY_GAIN = 0.75
"""A channel's error, beyond which the fit would mislead: 45°, or a loss of 12 dB."""
_SUSPECT_STEP = 0.3
"""Between transmitters, in radians. The waves take up most of a true step, so that one of 90° may
show as 0.35. Gain errors of 8% show as 0.1, and seldom as more than this."""
_FEWEST_TO_JUDGE_THE_ARRAY = 12
_LOG_ODDS_OF_A_FAULT = 10.0
_OWN_ALIAS_BINS = 2


@dataclass(frozen=True, slots=True)
class Survey:
    cells: StrongCells
    dopplers: Integers
    """Of each strong cell: its unfolded bin."""
    usual_dopplers: Integers
    """The same for each Doppler bin, which most of its cells share."""
    alias_probability: Reals
    """Doppler bins × range bins."""
    leakage_bins: float
    shows_a_fault: bool
    """Whether the array seems not to be as described."""
    is_suspect: bool
    """Whether it shows a fault, or a step between transmitters that is worth the frame's test."""


def survey(radar: Radar, map_: RangeDoppler, cells: StrongCells, leakage_bins: float) -> Survey:
    """The board's leakage fills so many bins at either end, and says nothing of the scene."""
    (loops, bins), beams, slots = map_.power.shape, radar.beams, radar.array.slot_count
    is_judged = cells.is_peak & (np.abs(cells.columns - bins / 2) < bins / 2 - leakage_bins)
    rows, columns = cells.rows[is_judged], cells.columns[is_judged]
    snapshots, curvature = (
        radar.corrected(map_.spectrum[rows, :, columns]),
        radar.curvature(columns, bins),
    )
    unfolded = aliases.aliases_of(np.arange(loops), loops, slots)
    waves = aliases.plane_waves(beams, snapshots, unfolded[rows] / loops, curvature)
    evidence = aliases.pooled_evidence(rows, waves.log_likelihood, loops)
    stands = _stands(map_, columns[rows == 0])
    shared, probability = aliases.shared_aliases(evidence, stands)
    own = aliases.own_aliases(rows, waves.log_likelihood, shared)
    usual = unfolded[np.arange(loops), shared]
    dopplers = np.repeat(usual[:, np.newaxis], bins, axis=1)
    sure = np.repeat(probability[:, np.newaxis], bins, axis=1)
    reach = np.arange(-_OWN_ALIAS_BINS, _OWN_ALIAS_BINS + 1)
    down = reach[np.abs(reach) <= min((loops - 1) // 2, 1), np.newaxis]
    for peak in np.flatnonzero(own != shared[rows])[::-1]:
        about = (rows[peak] + down) % loops, (columns[peak] + reach) % bins
        dopplers[about], sure[about] = unfolded[rows[peak], own[peak]] + down, 1.0
    # Static echoes that all favour another alias show a transmitter out of phase.
    is_faulty = stands and np.sum(rows == 0) >= _FEWEST_TO_JUDGE_THE_ARRAY
    is_faulty = is_faulty and evidence[0].max() > evidence[0, 0] + _LOG_ODDS_OF_A_FAULT
    gains = _mean_gains(radar, waves, own)
    step = _transmitters_spread(radar.array, gains)
    is_faulty = is_faulty or max(np.abs(gains - 1).max(), step) > _FAULTY_GAIN
    is_faulty = is_faulty or phases_are_wrong(snapshots, waves.shares.max(axis=1, initial=0))
    return Survey(
        cells,
        dopplers[cells.rows, cells.columns],
        usual,
        sure,
        leakage_bins,
        bool(is_faulty),
        bool(is_faulty or step > _SUSPECT_STEP),
    )


def _stands(map_: RangeDoppler, columns: Integers) -> bool:
    """Whether most peaks of Doppler bin 0 lie exactly on it. A radar that drives spreads them."""
    loops = map_.doppler.size
    if loops == 1 or not columns.size:
        return loops == 1
    beside = np.array([-1, 1])
    expected = map_.doppler.response(beside, np.zeros(2)) / map_.doppler.centring(beside)
    own = map_.spectrum[0, :, columns]
    spread = map_.spectrum[beside[:, np.newaxis], :, columns] - expected[:, None, None] * own
    shares = (np.abs(spread) ** 2).sum(axis=(0, 2)) / (np.abs(own) ** 2).sum(axis=1).clip(1e-36)
    return bool(2 * np.sum(shares < _STANDING_SPREAD) > columns.size)


def _mean_gains(radar: Radar, waves: aliases.PlaneWaves, chosen: Integers) -> Complexes:
    """Of each channel, against the best plane wave of each peak. Ones, if the peaks are too few."""
    if len(chosen) < _FEWEST_TO_JUDGE_THE_ARRAY:
        return np.ones(radar.array.size, complex)
    each, beams = np.arange(len(chosen)), radar.beams
    real, imaginary = beams.scan[:, :, waves.beams[each, chosen]].transpose(1, 2, 0)
    conjugate = real + 1j * imaginary
    aligned = waves.snapshots[each, chosen] * conjugate
    amplitudes = aligned.sum(axis=1, keepdims=True)
    expected = (np.abs(amplitudes * conjugate) ** 2).sum(axis=0)
    return (amplitudes.conj() * aligned).sum(axis=0) / expected.clip(1e-30)


def _transmitters_spread(array: Array, gains: Complexes) -> float:
    """The largest phase step between successive transmitters, in radians.

    The fitted waves tilt to absorb most of a step, which leaves a phase slope across each
    transmitter's receivers. That slope is taken out first.
    """
    if array.receivers is None:
        return 0.0
    senders = array.size // len(array.receivers)
    own = np.repeat(np.eye(senders), len(array.receivers), axis=0)
    within = array.points - own @ own.T @ array.points / len(array.receivers)
    slope = np.linalg.lstsq(within, np.angle(gains), rcond=1e-6)[0]
    phases = own.T @ (np.angle(gains) - array.points @ slope) / len(array.receivers)
    # On a long array the slope is known less well than the step between neighbours.
    return float(np.abs(np.diff(phases)).max(initial=0))
