"""The one noise level of a frame, if its detections have one."""

import math

import numpy as np

from estimator.detection.plan import GREEDY
from estimator.numerics.types import Integers
from estimator.radar import frame_pass
from estimator.radar.frame_pass import Block
from estimator.radar.frame_result import FrameCaveat
from estimator.radar.frame_runs import Runs, joined, without
from estimator.result import Caveat

FEWEST_DETECTIONS, _MOST_SAMPLED = 16, 128
# Two quantiles of the levels, with their places in a normal law.
_LOW, _LOW_SIGMAS = 0.25, -0.6745
_HIGH, _HIGH_SIGMAS = 0.8, 0.8416
# The standard error of their distance, in units of σ/√n; and how many make a chance of 1%.
_DISTANCE_ERROR, _SIGNIFICANT = 1.67, 2.33
_FIRST_SHARE = 0.6
_UNEVEN = Caveat(
    "weak_source",
    "The detections share no one noise level. These have sources only if theirs is as low as that "
    "of the quietest, and may otherwise be noise. Give noise_std.",
    "no_shared_noise",
)


def detect_without_level(runs: Runs, seconds: float) -> Block:
    """All detections at the level that they share. If they share none, each at its own, since a
    level that is too low for a detection would turn its noise into sources."""
    frame = runs.frame
    sound, levels = frame.sound, frame.known[:, frame_pass.NOISE_STD]
    sample = sound[np.unique(np.linspace(0, sound.size - 1, _MOST_SAMPLED).astype(int))]
    share = sample.size / (sample.size + sound.size)
    level, is_shared = _level(runs, sample, share * seconds)
    seconds *= 1 - share
    if is_shared or level == 0:
        levels[:] = level or -1.0
        return joined(runs.detect(sound, seconds), frame)
    first = runs.detect(sound, _FIRST_SHARE * seconds)
    # One snapshot that fits badly cannot be told from noise, though the frame says otherwise.
    empty = np.setdiff1d(sound, joined(first, frame).points[:, frame_pass.DETECTION])
    levels[:] = level
    second = runs.detect(empty, (1 - _FIRST_SHARE) * seconds)
    found = np.unique(joined(second, frame).points[:, frame_pass.DETECTION]).astype(np.int64)
    if found.size:
        frame.faults.append(FrameCaveat.of(_UNEVEN, found))
    return joined([*without(first, found), *without(second, np.setdiff1d(empty, found))], frame)


def _level(runs: Runs, sample: Integers, seconds: float) -> tuple[float, bool]:
    """σ from what the greedy fit leaves of these, and whether chance and errors of the array's
    gains explain how that differs among them."""
    preparation = runs.estimator.preparation
    found = joined(runs.detect(sample, seconds, GREEDY), runs.frame).found
    sample = sample[found[sample, frame_pass.NOISE_STD] > 0]
    if sample.size < FEWEST_DETECTIONS // 2:
        return 0.0, False
    variances = found[sample, frame_pass.NOISE_STD] ** 2
    explained = np.maximum((np.abs(runs.data[sample]) ** 2).mean(axis=1) - variances, 0)
    freedom = max(preparation.array.size - 1 - preparation.model.angles / 2, 0.5)
    # Errors of the array and crowded cells only ever add to a residual, so the low one leads.
    low = np.quantile(variances, _LOW) / _chi_square(_LOW_SIGMAS, freedom)
    beyond_errors = variances - preparation.settings.calibration_error**2 * explained
    high = np.quantile(beyond_errors, _HIGH) / _chi_square(_HIGH_SIGMAS, freedom)
    if high > low * math.exp(_SIGNIFICANT * _DISTANCE_ERROR / math.sqrt(freedom * sample.size)):
        return math.sqrt(low), False
    return math.sqrt(max(low, high)), True


def _chi_square(sigmas: float, freedom: float) -> float:
    """A quantile over the mean, as Wilson and Hilferty approximate it."""
    spread = 1 / (9 * freedom)
    return (1 - spread + sigmas * math.sqrt(spread)) ** 3
