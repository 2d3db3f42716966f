"""Which alias of its Doppler each strong cell has, where clutter hides it from the cell itself.

Most of a scene is static, or moves as one with the radar. So the cells of a Doppler bin share
an alias, and pool their evidence for it. A cell leaves its bin's only on strong evidence.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimator.numerics.types import Complexes, Integers, Reals
from estimator.radar.clutter.beams import RadarBeams
from estimator.radar.clutter.waves import best_waves, undone

_FAST = 0.01
"""The prior odds of a faster alias, against the slowest."""
_STRAY = 0.02
"""The share of a bin's cells that are taken to mislead, or to have another alias."""
_MOST_FREEDOM = 8.0
"""Clutter is a few more echoes, and not white: more channels than this add no certainty."""
_LEAST_MISFIT = 0.02
"""What the scan's steps and the array's errors leave of a lone echo's energy."""
_POOLED = np.array([0.125, 0.25, 0.5, 0.25, 0.125])
"""The weights of neighbouring Doppler bins, in which the same echoes show again."""
_LOG_ODDS_OF_ITS_OWN = 6.0
"""What a lone peak needs, to have another alias than its Doppler bin."""


@dataclass(frozen=True, slots=True)
class PlaneWaves:
    """The best single wave in each of some cells, under each alias."""

    log_likelihood: Reals
    """Cells × aliases."""
    beams: Integers
    shares: Reals
    """Of each cell's energy."""
    snapshots: Complexes
    """As `undone` gives them."""


def aliases_of(rows: Integers, loops: int, slots: int) -> Integers:
    """Each Doppler bin's unfolded bins, with the slowest first."""
    slowest = (rows + loops // 2) % loops - loops // 2
    span = loops * slots
    return (slowest[:, np.newaxis] + loops * np.arange(slots) + span // 2) % span - span // 2


def plane_waves(
    beams: RadarBeams, snapshots: np.ndarray, cycles: Reals, curvature: Reals
) -> PlaneWaves:
    channels, plain = snapshots.shape[1], undone(beams, snapshots, cycles, curvature)
    best, shares, _ = best_waves(beams, plain.reshape(-1, channels), channels)
    freedom = min(channels - 1.5, _MOST_FREEDOM)
    log_likelihood = beams.log_prior[best] - freedom * np.log((1 - shares).clip(_LEAST_MISFIT))
    shape = cycles.shape
    return PlaneWaves(
        log_likelihood.reshape(shape), best.reshape(shape), shares.reshape(shape), plain
    )


def pooled_evidence(rows: Integers, log_likelihood: Reals, loops: int) -> Reals:
    """Doppler bins × aliases: the log likelihood of each, from all the cells in and beside it."""
    slots = log_likelihood.shape[1]
    shares = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    votes = np.log((1 - _STRAY) * slots * shares / shares.sum(axis=1, keepdims=True) + _STRAY)
    # About their mean, so that a bin with no cells is no worse than one with some.
    votes -= votes.mean(axis=1, keepdims=True)
    span = loops * slots
    summed = np.bincount((aliases_of(rows, loops, slots) % span).ravel(), votes.ravel(), span)
    # With few loops the next bin is a different speed altogether.
    weights = _POOLED if loops >= 2 * len(_POOLED) else _POOLED[2:3]
    about = aliases_of(np.arange(loops), loops, slots)[..., np.newaxis]
    return summed[(about + np.arange(len(weights)) - len(weights) // 2) % span] @ weights


def shared_aliases(evidence: Reals, stands: bool) -> tuple[Integers, Reals]:
    """Each Doppler bin's alias, and its probability. With `stands`, bin 0 is static."""
    posterior = evidence + math.log(_FAST) * (np.arange(evidence.shape[1]) > 0)
    if stands:
        posterior[0, 1:] = -np.inf
    odds = np.exp(posterior - posterior.max(axis=1, keepdims=True))
    return posterior.argmax(axis=1), 1 / odds.sum(axis=1)


def own_aliases(rows: Integers, log_likelihood: Reals, shared: Integers) -> Integers:
    """For each cell. The more cells share a bin, the likelier that one only seems to differ."""
    usual, best = shared[rows], log_likelihood.argmax(axis=1)
    lead = log_likelihood.max(axis=1) - log_likelihood[np.arange(len(rows)), usual]
    bar = _LOG_ODDS_OF_ITS_OWN + 2 * np.log(np.bincount(rows)[rows])
    return np.where(lead > bar, best, usual)
