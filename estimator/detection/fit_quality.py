"""Doubts about the model as a whole."""

import math

from estimator.detection import notes as kinds
from estimator.detection.noise import Residual
from estimator.detection.notes import Note, remark
from estimator.detection.rivals.table import POOR_MISFIT
from estimator.detection.survey import Survey
from estimator.detection.thresholds import ratio_threshold
from estimator.likelihood.fit import ENERGY, Fit, extreme
from estimator.numerics.jit import kernel
from estimator.numerics.linalg import log, total

_POOR_RESIDUAL = 0.25
_RARELY = 1e-4
_ENOUGH_SPARE = 3.0
# Signal-to-noise ratios at a sensor, under which the noise may be further sources.
_FAINT, _FAINT_WITH_NOTHING_TO_SPARE = 0.45, 4.0


@kernel
def note_poor_fit(notes: list[Note], survey: Survey, fit: Fit, residual: Residual) -> None:
    criteria, count, energy = survey.criteria, len(fit.sources), survey.fits[0].misfit
    if count < survey.order:
        return  # The sources that were left out explain it, and have their own warning.
    unexplained, signals = fit.misfit / energy, criteria.signals
    if criteria.snapshots > 1 or criteria.variance > 0:
        power = energy / (criteria.channels * criteria.snapshots)
        signal = max(power - residual.noise_variance, 1e-3 * power)
        excess = (residual.variance - residual.noise_variance) / signal + residual.gain_variance
        excess += (total(signals, signals.size) - total(signals, count)) / energy
        if excess >= max(POOR_MISFIT, criteria.floor):
            remark(notes, kinds.BEYOND_NOISE, unexplained)
    elif count and unexplained > _POOR_RESIDUAL:
        remark(notes, kinds.NOISE_OR_MODEL, unexplained)


@kernel
def note_too_many(notes: list[Note], survey: Survey, fit: Fit, residual: Residual) -> None:
    criteria, count, sources = survey.criteria, len(fit.sources), fit.sources
    waveforms = float(criteria.signals.size)
    # Coherent sources say no more in many snapshots than in one.
    left = (criteria.places - count) * waveforms - count * criteria.angles / 2
    is_tight = waveforms > 0 and (left <= 0 or (count >= waveforms + 2 and left < _ENOUGH_SPARE))
    # With two angles each, sources that all but use up one snapshot have other explanations.
    in_space = criteria.snapshots == 1 and criteria.angles == 2
    if is_tight or (in_space and 1 < count >= (criteria.places - 1) / 2):
        remark(notes, kinds.TOO_MANY_COHERENT, float(count))
    if count == 0 or criteria.variance > 0 or criteria.snapshots < criteria.channels:
        return
    # As many sources as sensors fill every dimension, and their common part passes for noise.
    noise, spare = residual.noise_variance * criteria.snapshots, criteria.places - count
    weakest, strongest = (
        sources[extreme(sources, ENERGY, -1.0), ENERGY],
        sources[extreme(sources, ENERGY, 1.0), ENERGY],
    )
    is_full = spare <= 1 and count > 1 and weakest < _FAINT_WITH_NOTHING_TO_SPARE * noise
    if is_full or (spare <= count + 2 and strongest < _FAINT * noise):
        remark(notes, kinds.NO_NOISE_SUBSPACE, float(count))


@kernel
def note_positive_model(notes: list[Note], survey: Survey, real: Fit, free: Fit) -> None:
    """Warn if amplitudes of any phase fit far better than positive ones."""
    count = len(free.sources)
    spare = survey.criteria.channels - (1 + survey.criteria.angles / 2) * count
    fall = log(max(real.misfit, 1e-9) / max(free.misfit, 1e-9))
    worse = count > 0 and fall > ratio_threshold(max(count / 2, 1.0), spare, 0.0, 0.0, _RARELY)
    strongest, lowest = 0.0, math.inf
    for k in range(len(real.sources)):
        amplitude = real.amplitudes[k, 0].real
        strongest, lowest = max(strongest, abs(amplitude)), min(lowest, amplitude)
    if worse or lowest < -strongest / 2:
        remark(notes, kinds.NOT_POSITIVE, 0.0)
