"""Channels and references that no model explains, and an array that does without such channels."""

import copy
from dataclasses import replace

import numpy as np

from estimator.array.geometry import Array
from estimator.calibration.fit import Fit
from estimator.calibration.observations import Observations
from estimator.calibration.selection import Trial
from estimator.numerics.types import Integers, Reals

# Wild is ten times the usual misfit, in energy, and more than noise gives once in 100,000 times.
_WILD, _CHANCE = 10.0, 1e-5
# A smaller misfit may be the model's own, at the edge of the view, and must count in its error.
_HARMLESS_MISFIT = 0.05**2
_CHANNEL_MISFIT = 0.1
_DEAD = 0.03**2
_MUTED = 1e-4


def wild_channels(fit: Fit) -> np.ndarray:
    """Which are dead, or far from the fit; none, if that is more than a third."""
    signals = (fit.at.steering * fit.at.amplitudes).sum(axis=1)
    powers = (
        np.average(np.abs(signals) ** 2, axis=0, weights=fit.trust / fit.expected) / fit.weights
    )
    shares = fit.channel_misfits / fit.given_weights / (powers + 1e-300)
    # One that is only weak keeps its place, so long as its signal stands above the noise.
    is_loud = fit.channel_misfits > _WILD * np.median(fit.channel_misfits)
    is_far = shares > np.maximum(_WILD * np.median(shares), np.where(is_loud, _CHANNEL_MISFIT, 1))
    wild = is_far | (powers < _DEAD * np.median(powers))
    return wild & (3 * wild.sum() <= len(wild))


def wild_references(trial: Trial) -> Integers:
    """The places of the recordings that misfit both when they are in the fit and when not."""
    from scipy.special import gammainccinv

    fit, left_out = trial.fit, trial.left_out.total
    limits = np.maximum(_WILD, gammainccinv(fit.freedoms, _CHANCE) / fit.freedoms)
    inside = fit.misfits / fit.expected + fit.strains / fit.freedoms
    outside = left_out / fit.expected
    is_wild = (inside > limits) & (outside > limits * np.median(outside))
    return np.unique(fit.seen.owners[is_wild & (left_out > _HARMLESS_MISFIT)])


def channel_levels(seen: Observations) -> Reals:
    """RMS, against the median channel's."""
    levels = np.sqrt(np.mean(np.abs(seen.values) ** 2, axis=0))
    return levels / max(np.median(levels), 1e-30)


def muted(array: Array, wild: np.ndarray, levels: Reals) -> Array:
    """The array with these channels turned down by 80 dB, in its data and in its response."""
    if not wild.any() or (response := array.response) is None:
        return array
    changed = copy.copy(array)
    old = np.ones(array.size, dtype=complex) if array.calibration is None else array.calibration
    changed.calibration = gains = old * np.where(wild, np.maximum(levels / _MUTED, 1), 1)
    if response.coupling is None:
        learnt = 1.0 if response.gains is None else response.gains
        changed.response = replace(response, gains=np.where(wild, _MUTED + 0j, learnt))
    else:
        rows = np.where(wild[:, np.newaxis], _MUTED * np.eye(array.size), response.coupling)
        changed.response = replace(response, coupling=rows)
    if (noise := array.noise_covariance) is not None:
        # Whitening would otherwise turn them up again.
        variances = noise if noise.ndim == 1 else np.diag(noise)
        usual = np.median((variances.real / np.abs(gains) ** 2)[~wild])
        raised = wild * np.minimum(usual * np.abs(gains) ** 2, variances.real.min() * 1e8)
        kept = noise * (~wild if noise.ndim == 1 else np.outer(~wild, ~wild))
        noise = kept + (raised if noise.ndim == 1 else np.diag(raised))
        changed.noise_covariance = noise / np.mean(variances.real * ~wild + raised)
    return changed
