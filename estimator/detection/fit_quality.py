"""Doubts about the model as a whole."""

import math

from estimator.detection.noise import Residual
from estimator.detection.thresholds import ratio_threshold
from estimator.likelihood.fit import Fit
from estimator.numerics.types import Complexes
from estimator.result import Caveat
from estimator.scene import Scene

# Uncalibrated radars leave up to 5% of the energy unexplained, with their angles still good.
_POOR_MISFIT = 0.06
_POOR_RESIDUAL = 0.25
_RARELY = 1e-4

_HINT = "Check the calibration, the channel order and the positions."
CORRELATED_CROWD = Caveat(
    "poor_fit",
    f"Only uncorrelated sources can be found in such numbers, and that model fits badly. {_HINT}",
)
UNDERSTATED_NOISE = Caveat(
    "option_ignored", "The data hold far more noise than noise_std says, so it was estimated."
)


def poor_fit(scene: Scene, fit: Fit, residual: Residual) -> list[Caveat]:
    observation, test = scene.observation, scene.ladder.test
    if len(fit.u) < scene.ladder.order:
        return []  # The sources that were left out explain it, and have their own warning.
    unexplained = fit.misfit / scene.ladder.fits[0].misfit
    if observation.snapshots > 1 or test.given_variance is not None:
        signal = max(1 - residual.noise_variance, 1e-3)
        excess = (residual.variance - residual.noise_variance) / signal
        excess += (
            residual.gain_variance + sum(test.signals[len(fit.u) :]) / fit.misfit * unexplained
        )
        if excess < max(_POOR_MISFIT, test.floor):
            return []
        cause = "far more than the noise accounts for"
    elif unexplained > _POOR_MISFIT and _even_magnitudes(observation.components[0], unexplained):
        cause = "though the sensors' magnitudes are too even for noise"
    elif fit.u and unexplained > _POOR_RESIDUAL:
        cause = "which is either strong noise or a wrong model"
    else:
        return []
    message = f"The fit leaves {unexplained:.0%} of the energy unexplained, {cause}. {_HINT}"
    return [Caveat("poor_fit", message)]


def _even_magnitudes(snapshot: Complexes, unexplained: float) -> bool:
    """Whether a snapshot of unit power has far less spread in magnitude than noise would give."""
    mean = sum(map(abs, snapshot.tolist())) / snapshot.size
    return snapshot.size > 5 and 1 - mean * mean < unexplained / 25


def positive_model(scene: Scene, real: Fit, free: Fit) -> list[Caveat]:
    """Warn if amplitudes of any phase fit far better than positive ones."""
    count = len(free.u)
    spare = scene.observation.sensors - 1.5 * count
    fall = math.log(max(real.misfit, 1e-9) / max(free.misfit, 1e-9))
    worse = count > 0 and fall > ratio_threshold(max(count / 2, 1), spare, 0.0, _RARELY)
    amplitudes = real.amplitudes[:, 0].real.tolist()
    strongest = max(map(abs, amplitudes), default=0.0)
    if not worse and min(amplitudes, default=0.0) >= -strongest / 2:
        return []
    message = (
        "The amplitudes are not real and positive at position 0, as signal_model 'positive' "
        "assumes, so the angles may be wrong. Use signal_model 'complex'."
    )
    return [Caveat("positive_model_mismatch", message)]
