"""Count the sources that fill a wide band, and give each its direction and its confidence."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from estimator.numerics.types import Reals
from estimator.options import Options
from estimator.recording.found import LEAST_LISTED, Found, chance_of_signal
from estimator.recording.mixture import Component, Mixture
from estimator.result import Caveat

FEWEST_CELLS = 4
MOST_COMPONENTS = 12
_LEAST_GAIN, _LEAST_SHARE_OF_GAIN = 8.0, 0.038
"""In log likelihood. A component under either could not reach a confidence of a tenth."""
_BEFORE_REFINING = 0.75
"""Of the least gain: what a component must have on the grid, to be worth refining."""
_ONE_SOURCE_BEAMS, _ONE_SOURCE_RADIANS = 0.6, 0.28
"""Echoes smear a source over so much, and components within both are parts of one."""
_SAME_AZIMUTH = math.radians(15)
LOG_ODDS = np.array([-0.35, 2.82, 1.28, -3.44])
"""That a further source is real and no echo, for each of `evidence_for`'s terms: a logistic
regression on talkers in simulated rooms, by benchmarks/accuracy/talker_weights.py."""
_ECHO_BIAS = 0.08
"""In beamwidths, where the cells are all echo: the error that all frequencies share."""
_ALIKE, _ALIKE_ON_THE_GRID = 0.97, 0.85
"""Of a source's mean match: another direction that reaches this is an alias."""
_CLEAR = 10.0
_ALIASED = Caveat(
    "aliasing",
    "A source fills too few frequencies to tell its direction from an alias, which is listed too. "
    "Include lower frequencies, or use closer sensors.",
    "narrow_band",
)


@dataclass(slots=True)
class Cluster:
    """The components of one source."""

    parts: list[Component]
    direction: Reals
    loss: float
    """Of log likelihood, were it left out."""


def wide_sources(
    mixture: Mixture, hz: Reals, floor: Reals, frames: int, options: Options
) -> list[Found]:
    """`floor` is each bin's noise power, and `frames` the number that the cells were taken from."""
    chance = chance_of_signal(_expected_false(mixture), options.false_alarm_rate)
    least = 0.0 if options.sources else min(LEAST_LISTED, options.min_confidence)
    if chance < least:
        return []
    clusters, found = clusters_of(mixture, options.sources or 0), list[Found]()
    for rank, cluster in enumerate(clusters):
        gaps = [np.linalg.norm(cluster.direction - other.direction) for other in found]
        if min(gaps, default=2) < _reach(mixture) / 2:  # It is listed, as another's alias.
            continue
        prior = chance
        if rank:
            log_odds = evidence_for(mixture, cluster, clusters[:rank]) @ LOG_ODDS
            prior *= float(special.expit(log_odds))
        if prior < least:
            continue
        matches = mixture.matches_at(cluster.direction[np.newaxis])[:, 0]
        one = _described(mixture, cluster, matches, hz, floor, frames)
        one.confidence *= prior
        if rank:
            one.cause = "echo"
        found += [one, *_aliases(mixture, cluster, matches, one, floor)]
    return found


def _expected_false(mixture: Mixture) -> float:
    """How many beams would be as strong as the strongest, were all the cells background.

    Each cell's match is then Beta(1, M − 1). Their sum is taken as a gamma of the same skew.
    """
    count, size = len(mixture.matches), mixture.sensors.array.size
    variance = (size - 1) / (size**2 * (size + 1))
    best = float(mixture.matches.sum(axis=0, dtype=float).max())
    sigmas = max((best - count / size) / math.sqrt(count * variance), 0.0)
    skew = max(2 * (size - 2) / (size + 2) * math.sqrt((size + 1) / (size - 1) / count), 1e-2)
    shape = 4 / skew**2
    tail = special.gammaincc(shape, shape + sigmas * math.sqrt(shape))
    return float(tail * mixture.sensors.independent_beams(mixture.rms_hz, sigmas))


def clusters_of(mixture: Mixture, least: int) -> list[Cluster]:
    """Add components while they gain, and join those of one source. The weightiest come first."""
    gains = [mixture.add()]
    while len(gains) < max(MOST_COMPONENTS, 2 * least):
        slight = max(_LEAST_GAIN, _LEAST_SHARE_OF_GAIN * gains[0])
        gains.append(
            mixture.add(_BEFORE_REFINING * slight if len(_grouped(mixture)) >= least else 0.0)
        )
        if gains[-1] < slight and len(_grouped(mixture)) >= least:
            break
    for component in mixture.components[:-2]:
        mixture.refine(component)
    clusters = []
    for parts in _grouped(mixture):
        shares = [one.share for one in parts]
        direction = np.average([one.direction for one in parts], axis=0, weights=shares)
        clusters.append(Cluster(parts, mixture.sensors.visible(direction), mixture.loss(parts)))
    return sorted(clusters, key=lambda cluster: -cluster.loss)


def _reach(mixture: Mixture) -> float:
    return min(_ONE_SOURCE_BEAMS / mixture.sensors.aperture(mixture.top_hz), _ONE_SOURCE_RADIANS)


def _grouped(mixture: Mixture) -> list[list[Component]]:
    groups: list[list[Component]] = []
    for one in sorted(mixture.components, key=lambda component: -component.share):
        gaps = [np.linalg.norm(group[0].direction - one.direction) for group in groups]
        if gaps and min(gaps) < _reach(mixture):
            groups[int(np.argmin(gaps))].append(one)
        else:
            groups.append([one])
    return groups


def evidence_for(mixture: Mixture, cluster: Cluster, stronger: list[Cluster]) -> Reals:
    """1; its log weight beside the strongest; its log weight; and whether it is straight above or
    below a stronger source, as the echo of a floor or a ceiling is."""
    sensors, loss = mixture.sensors, max(cluster.loss, 1.0)
    others = np.array([one.direction for one in stronger])
    turns = np.angle((others @ [1, 1j, 0]) * (cluster.direction @ [1, -1j, 0]))
    sees_azimuth = sensors.array.dimensions == 3 or (
        sensors.array.dimensions == 2 and abs(sensors.array.axes[2, 2]) > 0.9
    )
    is_above = sees_azimuth and np.abs(turns).min() < _SAME_AZIMUTH
    beside = math.log(loss / max(stronger[0].loss, 1.0))
    return np.array([1, beside, math.log(min(loss, 300.0)), is_above])


def _clarity(mixture: Mixture, floor: Reals) -> Reals:
    """Near 1 for a cell well above the noise, and near 0 for one that may be noise."""
    shares = mixture.powers / (mixture.powers + _CLEAR * floor[mixture.cells.bins])
    return shares * shares * shares + 1e-30


def _described(
    mixture: Mixture, cluster: Cluster, matches: Reals, hz: Reals, floor: Reals, frames: int
) -> Found:
    """`matches` are the cells' with its direction."""
    cells, sensors = mixture.cells, mixture.sensors
    weights = mixture.memberships(*cluster.parts) + 1e-12
    misfit = 1 - np.average(matches, weights=weights)
    beam = 1 / sensors.aperture(mixture.top_hz)
    shares = np.array([part.share for part in cluster.parts])
    offsets = np.array([part.direction for part in cluster.parts]) - cluster.direction
    tangents = sensors.tangents(cluster.direction)
    covariance = cluster.parts[0].covariance + offsets.T * (shares / shares.sum()) @ offsets / 4
    covariance = tangents @ covariance @ tangents.T
    covariance += np.eye(len(tangents)) * (_ECHO_BIAS * beam) ** 2 * max(misfit, 1e-6)
    variances, axes = np.linalg.eigh(covariance)
    spread = (axes * np.sqrt(variances.clip(0, 1))).T @ tangents
    powers = mixture.powers * matches
    accumulated = (weights * _clarity(mixture, floor)).cumsum()
    low, high = cells.bins[np.searchsorted(accumulated / accumulated[-1], [0.01, 0.99])]
    half_bin = (hz[1] - hz[0]) / 2
    within = math.erf(beam / 4 / math.sqrt(2 * max(variances[-1], 1e-30)))
    snr = (weights @ powers + 1e-30) / (weights @ floor[cells.bins] + 1e-30)
    power = float(weights @ powers) / frames
    band = float(hz[low] - half_bin), float(hz[high] + half_bin)
    return Found(cluster.direction, spread, within, power, 10 * math.log10(snr), *band)


def _aliases(
    mixture: Mixture, cluster: Cluster, matches: Reals, found: Found, floor: Reals
) -> list[Found]:
    """Far directions that fit its cells as well. They share its confidence."""
    weights = (mixture.memberships(cluster.parts[0]) * _clarity(mixture, floor)).astype(np.float32)
    scanned, grid = mixture.scanned, mixture.grid
    fits = weights[scanned] @ mixture.matches / (weights[scanned] @ matches[scanned])
    beam = 1 / mixture.sensors.aperture(found.high_hz)
    is_far = np.linalg.norm(grid - cluster.direction, axis=1) > 0.7 * beam
    own = np.flatnonzero(weights > 0.02 * weights.max())
    aliases: list[Reals] = []
    for _ in range(MOST_COMPONENTS):
        best = int(np.where(is_far, fits, 0).argmax())
        if not is_far[best] or fits[best] < _ALIKE_ON_THE_GRID:
            break
        is_far &= np.linalg.norm(grid - grid[best], axis=1) > 0.7 * beam
        halfway = np.linalg.norm(grid - (grid[best] + cluster.direction) / 2, axis=1).argmin()
        if fits[halfway] > fits[best] and fits[best] < _ALIKE:  # It is on the source's own lobe.
            continue
        around = mixture.sensors.patch(grid[best], mixture.sensors.step(mixture.top_hz) / 8)
        finer = weights[own] @ mixture.matches_at(around, own)
        if finer.max() > _ALIKE * (weights[own] @ matches[own]):
            aliases.append(around[finer.argmax()])
    if aliases:
        found.caveats.append(_ALIASED)
    # The first is kept just ahead, so that it is the one listed when the count is given.
    found.confidence /= 1 + _ALIKE * len(aliases)
    rest = _ALIKE * found.confidence, found.power, found.snr_db, found.low_hz, found.high_hz
    return [Found(alias, found.spread, *rest, cause="alias") for alias in aliases]
