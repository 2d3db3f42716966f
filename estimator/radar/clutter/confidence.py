"""The probability that a real scatterer lies within a quarter of a beamwidth of a fitted one.

With the clutter's level unknown, the Bayes factor for one more source is a power of its energy over
what is left, so the log odds are linear in the logarithms of such ratios. Clutter is itself made of
echoes, though, and gives less certainty than white noise would. The slopes are therefore fitted on
simulated rooms and streets: `python -m benchmarks.accuracy.room_weights` prints them.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from estimator.numerics.types import Reals

WEIGHTS = {
    "prior": -1.67,
    "over_clutter": 1.21,
    "channels": -1.35,
    "over_clutter_by_channels": 0.15,
    "resolved": 2.66,
    "left": -0.78,
    "crossed": -1.71,
    "behind": 0.78,
    "ahead": 0.16,
    "rows": -0.29,
    "height": -3.85,
}
_MOST_CHANNELS = 64
"""Of the radars that the weights were fitted on."""
_BEYOND_CHANCE = 3.3
"""The log of a ratio to the clutter that no beam of a cube reaches by chance: 14 dB."""
_ALONE = 2.5
"""An echo counts as resolved if the log of its cells' power over the residual exceeds this."""
_FAR_WEAKER = 4.0
"""The log of a ratio of powers: 17 dB."""
_UNMODELLED = 0.03
"""Of a cell's energy, what the scan's steps and the array's errors leave to any model."""
_CROSSED_FREEDOM, _CROSSED_LOG_PRIOR = 4.0, -6.0
"""So a crossed path is as likely as a direct one when its residual is 6.5 dB smaller."""


@dataclass(frozen=True, slots=True)
class Evidence:
    """A value for each scatterer. Powers are those of one channel in one cell."""

    channels: int
    columns: float
    """How many half wavelengths the array spans, plus one."""
    power: Reals
    clutter: Reals
    """What is left about it, with the noise and the array's errors."""
    left: Reals
    """What is left at its own place."""
    noise: Reals
    cell: Reals
    near: Reals
    nearby: Reals
    beside: Reals
    """These four are the map's: in its cell, within three and five range bins, and three away."""
    in_front: Reals
    """What the largest reflector that is no farther would return from its range."""
    direct: Reals
    crossed: Reals
    """The shares of its cell that one wave explains, and one that returns from another bearing."""
    ahead: Reals
    """The squared cosine from the array's broadside."""
    height: Reals
    """sin(elevation), from the middle of its prior."""


def terms(seen: Evidence) -> dict[str, Reals]:
    """What the log odds are a weighted sum of."""
    ones = np.ones(len(seen.power))
    over_clutter = np.log(seen.channels * seen.power / seen.clutter)
    channels = np.log(min(seen.channels, _MOST_CHANNELS)) * ones
    explained = np.log(seen.near / seen.clutter)
    explained_nearby = np.log(seen.nearby / seen.clutter)
    behind = np.log(seen.power / seen.in_front)
    return {
        "prior": ones,
        "over_clutter": over_clutter.clip(None, _BEYOND_CHANCE),
        "channels": channels,
        "over_clutter_by_channels": over_clutter * channels,
        "resolved": np.maximum(explained_nearby, explained - _ALONE).clip(0, 1),
        "left": np.log(seen.left / seen.clutter + 0.1),
        "crossed": _crossed_lead(seen),
        # An echo of several bounces lies behind a reflector, and is far weaker.
        "behind": (behind + _FAR_WEAKER).clip(-_FAR_WEAKER, 0),
        "ahead": np.log(seen.ahead + 1e-3),
        # An array of several rows can mistake a path that returns from another height for direct.
        "rows": ones * np.clip(seen.channels / seen.columns - 1, 0, 1) ** 2,
        "height": seen.height**2,
    }


def probability(seen: Evidence) -> Reals:
    """Before the doubts that have a probability of their own: another lobe, alias or path."""
    return scipy.special.expit(sum(WEIGHTS[name] * term for name, term in terms(seen).items()))


def crossed_probability(seen: Evidence) -> Reals:
    """That the cell holds an echo of several bounces, which left by one bearing and came back by
    another. No direct wave fits that, but two or three together do."""
    return scipy.special.expit(_CROSSED_FREEDOM * _crossed_lead(seen) + _CROSSED_LOG_PRIOR)


def _crossed_lead(seen: Evidence) -> Reals:
    misfits = (1 + _UNMODELLED - np.array([seen.direct, seen.crossed])).clip(_UNMODELLED)
    return np.log(misfits[0] / misfits[1]).clip(0)
