"""Fitted scatterers as a frame's columns. Those that share a cell of the map are one detection."""

import numpy as np

from estimator.array.geometry import Array
from estimator.numerics.types import Integers, Reals
from estimator.options import Options
from estimator.radar import clutter_measures as measures
from estimator.radar.array_state import ArrayState
from estimator.radar.clutter import confidence, fit
from estimator.radar.clutter.beams import is_in_view
from estimator.radar.clutter.confidence import Evidence
from estimator.radar.clutter.evidence import evidence_of
from estimator.radar.clutter.prepared import Radar
from estimator.radar.clutter.reflectors import find_reflectors
from estimator.radar.clutter.scatterers import cells_of, scatterers
from estimator.radar.detections import Detections, too_many
from estimator.radar.folds import folded
from estimator.radar.frame_result import Columns, Frame, FrameCaveat
from estimator.radar.located import Located, Reflectors, directions_of, take
from estimator.reporting.caveats import UNCALIBRATED_DIRECTION, far_from_references

_LEAST_LISTED = 0.25
"""The least probability of being more than clutter, for a candidate."""
_MUCH_OF_A_CELL = 0.25
"""A crossed path is listed by the scatterers that hold this share of its power."""
_EDGE = 0.03
"""The squared cosine from broadside, 80°, beyond which the antennas hear next to nothing."""
_FAINT = 4.0
"""Clutter within this many times the noise is not what hides an echo."""
_ONLY_POINTS = ("std_deg", "snr_db", "unrefined_u", "amplitude")


def locate_in_clutter(radar: Radar, found: Detections, most: int) -> tuple[Located, Reflectors]:
    """With at most `most` detections; and those that are worth the frame estimator's time."""
    assert found.survey is not None
    map_, options = found.map, radar.options
    rows = scatterers(radar, map_, found.survey)
    rows = rows[(rows[:, fit.RANGE] >= found.limits[0]) & (rows[:, fit.RANGE] <= found.limits[1])]
    seen = evidence_of(radar, map_, found.survey.cells.noise, rows)
    real = confidence.probability(seen)
    doubts = _doubts(radar, found, rows, seen) | {"crowded": real}
    columns = measures.directions(radar, rows, seen) | measures.amplitudes(radar, found, rows, seen)
    columns["confidence"] = np.prod(list(doubts.values()), axis=0)
    columns["cause"] = _causes(doubts, seen)
    columns["doppler"] = unfolded = measures.dopplers(found, rows, seen) / map_.doppler.size
    columns["range_bin"] = rows[:, fit.RANGE]

    is_crossed = (doubts["crossed_paths"] < 0.5) & (seen.power > _MUCH_OF_A_CELL * seen.cell)
    bins = map_.range.size
    is_past_leakage = np.abs(rows[:, fit.RANGE] - bins / 2) < bins / 2 - found.survey.leakage_bins
    is_reflector, is_part = find_reflectors(rows, seen, is_past_leakage & ~is_crossed)
    is_listed = (real >= min(_LEAST_LISTED, options.min_confidence)) | is_crossed
    listed = np.flatnonzero((is_listed & ~is_part) | is_reflector)
    listed, owners, leaders, is_cut = _grouped(found, rows, listed, most)
    columns = {"detection": owners} | take(columns, listed)
    points, candidates = _split(columns, options)

    explained = np.bincount(owners, seen.power[listed], len(leaders))
    cells = {
        "noise_std": np.sqrt(seen.noise[leaders]) * found.scale * radar.gain,
        "residual_fraction": seen.left[leaders] / (seen.left[leaders] + explained),
        "method": np.full(len(leaders), "ml"),
    }
    warnings = (
        [FrameCaveat.of(too_many(len(leaders)))] if is_cut or found.survey.cells.is_cut else []
    )
    warnings += _outside_calibration(radar.array, points)
    doppler, range_ = rows[leaders, fit.DOPPLER], rows[leaders, fit.RANGE]
    located = Located(
        Frame(points, cells, candidates, warnings, 0.0),
        range_,
        folded(doppler / map_.doppler.size),
        measures.snapshots(found, rows[leaders]),
        seen.direct[leaders],
        found.survey.usual_dopplers / map_.doppler.size,
        ArrayState.sound(radar.array.size),
    )
    clear = np.flatnonzero(is_reflector[leaders])
    about = np.minimum(seen.clutter, seen.beside)[leaders[clear]]
    clutter_std = np.sqrt(about) * found.scale * radar.gain
    return located, Reflectors(clear, unfolded[leaders[clear]], clutter_std)


def _split(columns: Columns, options: Options) -> tuple[Columns, Columns]:
    """Points and candidates. A detection's rows come together, with its strongest first."""
    owners = columns["detection"]
    is_point: np.ndarray = columns["confidence"] >= max(options.min_confidence, 1e-300)
    if options.max_sources is not None:
        before: Integers = np.cumsum(is_point) - is_point
        is_spare = before - before[np.searchsorted(owners, owners)] >= options.max_sources
        columns["cause"] = np.where(is_point & is_spare, "max_sources", columns["cause"])
        is_point &= ~is_spare
    points, candidates = take(columns, is_point), take(columns, ~is_point)
    del points["cause"]
    for name in list(candidates):
        if name in _ONLY_POINTS or name.endswith("_std_deg"):
            del candidates[name]
    return points, candidates


def _doubts(radar: Radar, found: Detections, rows: Reals, seen: Evidence) -> dict[str, Reals]:
    """For each cause of a candidate, the probability that it does not apply."""
    assert found.survey is not None
    p, q = rows[:, fit.ALONG], rows[:, fit.ACROSS]
    return {
        "outside_view": is_in_view(radar.array, radar.options, p, q).astype(float),
        "edge_of_view": (seen.ahead > _EDGE).astype(float),
        "crossed_paths": 1 - confidence.crossed_probability(seen),
        "doppler_alias": found.survey.alias_probability[cells_of(found.map, rows)],
        "sidelobe": 1 / (1 + np.exp(rows[:, fit.RIVAL].clip(-30, 30))),
    }


def _causes(doubts: dict[str, Reals], seen: Evidence) -> np.ndarray:
    """The first doubt that is likelier than not, or else the largest."""
    chances = np.array(list(doubts.values()))
    causes = np.array(list(doubts))[np.maximum(chances, 0.5).argmin(axis=0)]
    return np.where((causes == "crowded") & (seen.clutter < _FAINT * seen.noise), "faint", causes)


def _grouped(
    found: Detections, rows: Reals, listed: Integers, most: int
) -> tuple[Integers, Integers, Integers, bool]:
    """`listed` in the order of their detections, which rise in range; those detections; the
    strongest scatterer of each; and whether any detection was left out."""
    listed = listed[np.argsort(-rows[listed, fit.ENERGY], kind="stable")]
    down, across = cells_of(found.map, rows[listed])
    _, first, owners = np.unique(down * found.map.range.size + across, True, True)
    kept = np.argsort(first)[:most]
    kept = kept[np.argsort(rows[listed[first[kept]], fit.RANGE], kind="stable")]
    numbers = np.full(len(first), -1)
    numbers[kept] = np.arange(len(kept))
    owners = numbers[owners]
    order = np.argsort(owners, kind="stable")[np.sum(owners < 0) :]
    return listed[order], owners[order], listed[first[kept]], len(first) > most


def _outside_calibration(array: Array, points: Columns) -> list[FrameCaveat]:
    if array.response is None or array.response.directions is None:
        return []
    strays = np.unique(
        points["detection"][far_from_references(array, directions_of(array, points))]
    )
    return [FrameCaveat.of(UNCALIBRATED_DIRECTION, strays)] if strays.size else []
