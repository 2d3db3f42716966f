"""Doubts about the model as a whole."""

import math

from estimator.detection import notes as kinds
from estimator.detection.notes import Note, remark
from estimator.likelihood.fit import ENERGY, Fit, extreme
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import log, total
from estimator.order.criteria import Criteria
from estimator.order.fits import Fits
from estimator.order.noise import Residual
from estimator.order.thresholds import ratio_threshold

# Uncalibrated radars leave up to 5% of the energy unexplained, with their angles still good.
_POOR_MISFIT = 0.06
_PHASE_FALSE_ALARM_RATE = 1e-4
# A fit with no more complex degrees of freedom than this has nothing left to check it by.
UNCHECKED = 1.0
_ENOUGH_FREEDOM = 3.0
# Ratios of energy to that of the noise in one channel. Beside sources this faint, the noise may be
# further sources. The second holds where at most one dimension is left for the noise.
_FAINT, _FAINT_IF_FULL = 0.45, 4.0


@leaf
def freedom_of(criteria: Criteria, count: int) -> float:
    """The complex degrees of freedom that a fit leaves in the signals' components. They grow with
    the waveforms, not the snapshots: coherent sources say no more in many than in one."""
    waveforms = criteria.signals.size if criteria.signals.size else criteria.snapshots
    return (criteria.places - count) * waveforms - count * criteria.angles / 2


@kernel
def note_poor_fit(notes: list[Note], cell: Fits, fit: Fit, residual: Residual) -> None:
    """In a record, a residual in the signals' own components is more often a fault than clutter."""
    criteria, count, energy = cell.criteria, len(fit.sources), cell.by_order[0].misfit
    signals = criteria.signals
    excess = (
        residual.gain_variance + (total(signals, signals.size) - total(signals, count)) / energy
    )
    if count > signals.size or excess >= max(_POOR_MISFIT, criteria.error_variance):
        remark(notes, kinds.BEYOND_NOISE, fit.misfit / energy)


@kernel
def note_too_many(notes: list[Note], cell: Fits, fit: Fit, residual: Residual) -> None:
    criteria, count, sources = cell.criteria, len(fit.sources), fit.sources
    waveforms = criteria.signals.size if criteria.signals.size else int(criteria.snapshots)
    left, coherent = freedom_of(criteria, count), count - waveforms
    if count > 1 and (
        left <= 0
        or (coherent > 0 and left <= UNCHECKED)
        or (coherent > 1 and waveforms < criteria.snapshots and left < _ENOUGH_FREEDOM)
    ):
        remark(notes, kinds.TOO_MANY_COHERENT, float(count))
    if count == 0 or criteria.noise_variance > 0 or criteria.snapshots < criteria.channels:
        return
    # As many sources as sensors fill every dimension, and their common part passes for noise.
    noise, spare = residual.noise_variance * criteria.snapshots, criteria.places - count
    weakest, strongest = (
        sources[extreme(sources, ENERGY, -1.0), ENERGY],
        sources[extreme(sources, ENERGY, 1.0), ENERGY],
    )
    is_full = spare <= 1 and count > 1 and weakest < _FAINT_IF_FULL * noise
    if is_full or (spare <= count + 2 and strongest < _FAINT * noise):
        remark(notes, kinds.NO_NOISE_SUBSPACE, float(count))


@kernel
def note_positive_model(notes: list[Note], cell: Fits, real: Fit, free: Fit) -> None:
    """Warn if amplitudes of any phase fit far better than positive ones."""
    count = len(free.sources)
    spare = cell.criteria.channels - (1 + cell.criteria.angles / 2) * count
    fall = log(max(real.misfit, 1e-9) / max(free.misfit, 1e-9))
    worse = count > 0 and fall > ratio_threshold(
        max(count / 2, 1.0), spare, 0.0, 0.0, _PHASE_FALSE_ALARM_RATE
    )
    strongest, lowest = 0.0, math.inf
    for k in range(len(real.sources)):
        amplitude = real.amplitudes[k, 0].real
        strongest, lowest = max(strongest, abs(amplitude)), min(lowest, amplitude)
    if worse or lowest < -strongest / 2:
        remark(notes, kinds.NOT_POSITIVE, 0.0)
