"""How the references' directions lie: which are the same, and how far apart the others are."""

import numpy as np

from estimator.array.geometry import Array
from estimator.calibration.observations import Observations
from estimator.numerics.types import Integers, Reals

_SAME_DEG, _SAME_BEAMS = 0.25, 0.1
_FOLDS, _MOST_LEFT_OUT_SINGLY = 5, 8
_LEAST_REACH_DEG, _MOST_REACH_DEG = 5.0, 30.0
_REACH_OF_ONE_DEG = 45.0
_MOST_KEPT = 1000


def nearest_others(directions: Reals) -> tuple[Integers, Reals]:
    """For each, the place of the nearest one that differs from it, and the chord between them."""
    from scipy.spatial import KDTree

    distinct, firsts, kinds = np.unique(
        directions.round(6), axis=0, return_index=True, return_inverse=True
    )
    if len(distinct) == 1:
        return np.zeros(len(directions), dtype=np.int64), np.full(len(directions), 2.0)
    chords, nearest = KDTree(distinct).query(distinct, k=[2])
    return firsts[nearest[:, 0]][kinds.ravel()], chords[:, 0][kinds.ravel()]


def clusters(directions: Reals, radius: float) -> Integers:
    """Each one's leader: the first direction within `radius` that leads."""
    leaders = np.full(len(directions), -1)
    for place in range(len(directions)):
        if leaders[place] < 0:
            is_near = ((directions - directions[place]) ** 2).sum(axis=1) <= radius**2
            leaders[is_near & (leaders < 0)] = place
    return leaders


def distinct_directions(array: Array, seen: Observations) -> Integers:
    """A label for each source of each observation, alike for those in one direction."""
    radius = min(np.radians(_SAME_DEG), _SAME_BEAMS * array.beamwidth)
    labels = np.full(seen.present.shape, -1)
    labels[seen.present] = clusters(seen.directions[seen.present], radius)
    return labels


def groups_of(array: Array, seen: Observations) -> Integers:
    """Observations that share a direction get one number, which rises with the azimuth."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    labels = distinct_directions(array, seen)
    pairs = labels[:, 0].repeat(seen.counts), labels[seen.present]
    links = coo_array((np.ones(len(pairs[0])), pairs), shape=(len(pairs[0]),) * 2)
    groups = connected_components(links, directed=False)[1][labels[:, 0]]
    if np.ptp(groups) == 0:  # One source stood still, so only whole scenes can be left out.
        groups = np.unique(np.sort(labels), axis=0, return_inverse=True)[1].ravel()
    _, firsts, groups = np.unique(groups, return_index=True, return_inverse=True)
    x, y, z = seen.directions[firsts, 0].T
    across = np.arctan2(y, x) if array.dimensions > 1 else np.stack([x, y, z], 1) @ array.axes[0]
    return np.argsort(np.lexsort((z, across.round(6))))[groups]


def folds_of(groups: Integers) -> Integers:
    """Neighbours fall into different folds, so that each is predicted from those around it."""
    return groups if groups.max() < _MOST_LEFT_OUT_SINGLY else groups % _FOLDS


def coverage_of(array: Array, seen: Observations) -> tuple[Reals, float]:
    """The calibrated directions, and how many degrees around each are covered: as far as the
    references left out lay from the rest, and over the gaps between rows of them."""
    from scipy.sparse.csgraph import minimum_spanning_tree

    directions, radius = seen.directions[seen.present], np.radians(_SAME_DEG)
    while len(leaders := np.unique(clusters(directions, radius))) > _MOST_KEPT:
        radius *= 2
    directions = directions[leaders]
    if len(directions) == 1:
        return directions, _REACH_OF_ONE_DEG
    apart = np.degrees(np.arccos((directions @ directions.T).clip(-1, 1)))
    np.fill_diagonal(apart, 0)
    gaps = minimum_spanning_tree(apart).data
    reach = max(np.median(gaps), 0.6 * gaps.max())
    return directions, float(np.clip(reach, _LEAST_REACH_DEG, _MOST_REACH_DEG))
