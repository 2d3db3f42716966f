"""The odds that a source is on its best other lobe.

On a small array, the sources' steering vectors may nearly span that of a wrong direction. A fit
that puts one source there leaves as small a residual, but its waveforms are mixtures of the true
ones. Transmitters are seldom correlated, so the fit with uncorrelated waveforms is the likelier.
"""

import math

from estimator.array.domain import point_at, points_of, put_point
from estimator.likelihood.fit import (
    ELSEWHERE,
    ENERGY,
    LOSS,
    WAVEFORM_GAIN,
    Fit,
    elsewhere,
    fit_near,
)
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import squared
from estimator.order import priors
from estimator.order.criteria import Criteria
from estimator.order.fits import Fits
from estimator.order.noise import Residual, analyse_residual, odds_against

# A lobe with lower odds than these is not fitted for its waveforms.
_NEGLIGIBLE = 1e-3


@leaf
def _log_prior_of_waveforms(criteria: Criteria, fit: Fit) -> float:
    """Σ log(p·exp(−|ρ|²/v)/v + 1 − p) over the pairs of sources. A pair's correlation ρ is complex
    Gaussian with the chance p, and otherwise uniform. Its variance v comes of the record's length,
    and of the array's errors, which leak each source into the others."""
    variance, result = 1 / criteria.snapshots + criteria.error_variance, 0.0
    for k in range(len(fit.sources)):
        for j in range(k):
            product = 0j
            for c in range(fit.amplitudes.shape[1]):
                product += fit.amplitudes[k, c] * fit.amplitudes[j, c].conjugate()
            size = squared(product) / (fit.sources[k, ENERGY] * fit.sources[j, ENERGY] + 1e-300)
            density = math.exp(-size / variance) / variance
            result += math.log(priors.UNCORRELATED * density + 1 - priors.UNCORRELATED)
    return result


@kernel
def _moved(cell: Fits, fit: Fit, k: int) -> Fit:
    start = points_of(fit.sources, len(fit.sources))
    put_point(start[k], elsewhere(fit.sources, k))
    return fit_near(cell.search.likelihood, start)


@kernel
def other_lobe_odds(cell: Fits, fit: Fit, k: int, residual: Residual) -> float:
    """For source k of `fit`, against the lobe that it is on. What has to be fitted for that is
    kept in `fit`."""
    loss, count = fit.sources[k, LOSS], len(fit.sources)
    odds = odds_against(loss, residual)
    if odds < _NEGLIGIBLE or not 1 < count <= cell.criteria.signals.size:
        return odds
    odds /= max(odds_against(-loss, residual), 1e-300)  # The other lobe may leave less.
    if math.isnan(fit.sources[k, WAVEFORM_GAIN]):
        moved = _log_prior_of_waveforms(cell.criteria, _moved(cell, fit, k))
        fit.sources[k, WAVEFORM_GAIN] = moved - _log_prior_of_waveforms(cell.criteria, fit)
    return odds * math.exp(fit.sources[k, WAVEFORM_GAIN])


@kernel
def on_the_likeliest_lobe(cell: Fits, fit: Fit) -> Fit:
    """`fit` leaves the least. If the waveforms make one source's other lobe the likelier, that
    fit takes its place."""
    if not 1 < len(fit.sources) <= cell.criteria.signals.size:
        return fit
    residual, best, highest = analyse_residual(cell.criteria, fit, False), -1, 1.0
    for k in range(len(fit.sources)):
        odds = other_lobe_odds(cell, fit, k, residual)
        if odds > highest:
            best, highest = k, odds
    if best < 0:
        return fit
    other = _moved(cell, fit, best)
    for k in range(len(fit.sources)):
        put_point(other.sources[k, ELSEWHERE:], elsewhere(fit.sources, k))
        other.sources[k, LOSS] = max(fit.sources[k, LOSS] + fit.misfit - other.misfit, 0.0)
    put_point(other.sources[best, ELSEWHERE:], point_at(fit.sources, best))
    other.sources[best, LOSS] = fit.misfit - other.misfit
    return other
