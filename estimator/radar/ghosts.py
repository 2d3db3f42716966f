"""Echoes that are there, but mark no object: they become candidates, whichever fit found them."""

import numpy as np

from estimator.array.geometry import Array
from estimator.options import Options
from estimator.radar.frame_result import Columns, Frame
from estimator.radar.located import Located, directions_of, take

_LEAKAGE_M, _LEAKAGE_BINS = 0.15, 2.0
"""The board's own paths and its radome, and how far the window spreads them."""
_PLANE_WAVE = 0.95
_PARENTS = 8
_BOUNCES = (2, 3)
_LOST_A_BOUNCE = 10.0
"""The least power that a bounce off the radar costs, beyond the longer path."""
_BIAS_M = 0.05
"""A board's range bias, where none is given, which a second trip does not repeat."""
_ON_THE_EDGE = 0.9999
"""The sine from broadside at which a fit stops when no direction suits it."""
_CHANCE = 0.1
"""The probability that an object lies just where such a ghost would."""


def demote_ghosts(
    located: Located, array: Array, options: Options, size: tuple[int, int], bin_m: float
) -> None:
    """In `located.frame`, whose points have their `range_m`. `size` is the map's."""
    frame = located.frame
    # With `sources` given, that many are listed all the same.
    least = options.min_confidence if options.sources is None else 0.0
    is_leakage = _leakage(located, frame.candidates, size, bin_m)
    frame.candidates["cause"] = np.where(is_leakage, "leakage", frame.candidates["cause"])
    _demote(frame, _leakage(located, frame.points, size, bin_m), "leakage", least)
    is_repeat = _repeats(frame.points, size[0], bin_m, array.beamwidth)
    _demote(frame, is_repeat, "multiple_bounces", least)
    if array.dimensions == 1 or (array.dimensions == 2 and array.axes[2, 0] > 0.5):
        sines = np.linalg.norm(array.visible_part(directions_of(array, frame.points)), axis=1)
        _demote(frame, sines > _ON_THE_EDGE, "edge_of_view", least)


def _leakage(located: Located, columns: Columns, size: tuple[int, int], bin_m: float) -> np.ndarray:
    """Static echoes at either end of the range axis that are no plane waves."""
    (loops, bins), range_ = size, columns["range_bin"]
    reach = leakage_bins(bin_m, bins)
    is_near = (range_ < reach) | (range_ > bins - reach)
    stands = np.abs(located.doppler[columns["detection"]]) * loops < 0.5
    return is_near & stands & (located.plane_share[columns["detection"]] < _PLANE_WAVE)


def leakage_bins(bin_m: float, bins: int) -> float:
    return min(_LEAKAGE_BINS + _LEAKAGE_M / bin_m, bins / 8)


def _repeats(points: Columns, loops: int, bin_m: float, beamwidth: float) -> np.ndarray:
    """Echoes that went between a strong reflector and the radar twice or more.

    They lie in its direction, at a multiple of its range and of its velocity.
    """
    power = points["power"]
    parents = take(points, np.argsort(-power)[:_PARENTS, np.newaxis])
    is_aligned = np.abs(points["u"] - parents["u"]) < beamwidth / 4
    is_repeat = np.zeros(len(power), bool)
    for trips in _BOUNCES:
        reach_m = 0.5 * bin_m + (trips - 1) * _BIAS_M
        fits = np.abs(points["range_m"] - trips * parents["range_m"]) < reach_m
        fits &= np.abs(points["doppler"] - trips * parents["doppler"]) * loops < 0.5
        fits &= power * trips**4 * _LOST_A_BOUNCE ** (trips - 1) < parents["power"]
        is_repeat |= (fits & is_aligned).any(axis=0)
    return is_repeat


def _demote(frame: Frame, is_ghost: np.ndarray, cause: str, min_confidence: float) -> None:
    """Lower these points' confidence, and make candidates of those that then have too little."""
    if not is_ghost.any():
        return
    points = frame.points
    points["confidence"] = np.where(is_ghost, _CHANCE, 1) * points["confidence"]
    falls = is_ghost & (points["confidence"] < min_confidence)
    fallen = take(points, falls) | {"cause": np.full(falls.sum(), cause)}
    both = {name: np.concatenate([old, fallen[name]]) for name, old in frame.candidates.items()}
    frame.points = take(points, ~falls)
    frame.candidates = take(both, np.argsort(both["detection"], kind="stable"))
