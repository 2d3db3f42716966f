"""The probability that a real source lies within a quarter of a beamwidth of a direction.

It is averaged over the readings of a cell (Hoeting et al., Statistical Science, 1999): the fit of
each order, each source's other lobe, another alias of the Doppler, and a fault that was not ruled
out. The directions that only the less likely readings have are the candidates.
"""

from typing import NamedTuple

import numpy as np

from estimator.array.domain import (
    Domain,
    Point,
    angle_count,
    bearing,
    nearest_row,
    point_at,
    put_point,
    separation,
)
from estimator.array.view import View, angles_of, shown_as
from estimator.detection import notes as kinds
from estimator.detection.error_bars import (
    ANGLE,
    AZIMUTH,
    BLUR,
    CAUSE,
    COLUMNS,
    CONFIDENCE,
    ELEVATION,
    POWER,
    UNREFINED_U,
    U,
    allow_for,
    angles_in,
)
from estimator.detection.first_fits import FirstFits
from estimator.detection.measuring import measure
from estimator.detection.plan import Settings
from estimator.impairments.diagnosis import Diagnosis
from estimator.impairments.explanation import Explanation, nothing
from estimator.impairments.hypotheses import CROSSED_PATHS
from estimator.likelihood.fit import Fit, elsewhere, fit_at
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import copy_into
from estimator.numerics.records import record
from estimator.numerics.types import Reals
from estimator.order.evidence import chance_within
from estimator.order.fits import Fits, is_explained, residual_of
from estimator.order.lobes import other_lobe_odds
from estimator.order.noise import analyse_residual
from estimator.order.posterior import (
    LOG_JOINT,
    REAL_SHARE,
    in_a_scene,
    odds_without_ghosts,
    order_chances,
)

LEAST_LISTED = 0.03
"""Of a candidate's confidence."""
_MOST_CANDIDATES = 8
# An order less probable than this is merged with the next one towards the reported order.
_NEGLIGIBLE = 0.01
# A source's 95% interval is widened to reach any other reading that is at least this probable.
_TO_REACH = 0.15
# With one angle, it reaches both halves of a source that is a pair with this probability. Real
# pairs are often closer than a uniform prior says. With two angles, noise splits too many sources.
_TO_REACH_BOTH = 0.012
# In beamwidths: two directions are one within the first, and neighbours within the second.
_SAME, _NEIGHBOUR = 0.5, 1.0
# The weaker half of a split source has at least this share of the other half's amplitude.
_WEAKEST_HALF = 0.2


@record
class Reading(NamedTuple):
    probability: float
    rows: Reals
    """Each source, with the chance that it is real and on that lobe as its CONFIDENCE; then the
    other lobes."""
    order: int
    """How many of the rows are sources; -1 for the reading of a fault or of another Doppler."""
    is_shown: bool
    """Whether its sources are candidates however improbable."""


@kernel
def reading_of(
    view: View, cell: Fits, fit: Fit, rows: Reals, probability: float, cause: int, is_shown: bool
) -> Reading:
    """`rows` are those of `fit`."""
    domain, count = cell.search.likelihood.manifold.domain, len(rows)
    left, table = analyse_residual(cell.criteria, fit, False), np.empty((2 * count, COLUMNS))
    for k in range(count):
        copy_into(table[k], rows[k])
        table[k, CONFIDENCE], table[k, CAUSE] = 1.0, cause
    # This reading assumes that its last source is real. If that source is weak enough to be a
    # ghost, the array must then be a good one, so the earlier ones are likelier to be real too.
    last = cell.posterior[min(count, len(cell.posterior) - 1), REAL_SHARE]
    for order in range(2, min(count, len(cell.posterior))):
        share = cell.posterior[order, REAL_SHARE]
        if last < 0.5 and count > cell.order:
            share = min(share / max(last, 1e-300), 1.0)
        older = cell.by_order[order - 1].sources
        k = nearest_row(domain, fit.sources, point_at(cell.posterior, order))[0]
        for j in range(len(older)):  # A source that was there before is not the one that was added.
            share = 1.0 if nearest_row(domain, fit.sources, point_at(older, j))[0] == k else share
        table[k, CONFIDENCE] *= in_a_scene(cell.criteria, share, order)
        if share < 0.5:
            table[k, CAUSE] = kinds.UNDER_FLOOR
    filled = count
    for k in range(count):
        odds = other_lobe_odds(cell, fit, k, left)
        if odds > LEAST_LISTED:
            copy_into(table[filled], table[k])
            put_point(table[filled], elsewhere(fit.sources, k))
            d = shown_as(view, domain, bearing(point_at(table, filled)), 0.0)
            put_point(table[filled], (d[0], d[1], d[2], table[k, 3]))
            (
                table[filled, U],
                table[filled, ANGLE],
                table[filled, AZIMUTH],
                table[filled, ELEVATION],
            ) = angles_of(view, domain, d)
            table[filled, UNREFINED_U], table[filled, CAUSE] = (
                table[filled, U],
                kinds.ON_ANOTHER_LOBE,
            )
            table[filled, CONFIDENCE] *= odds / (1 + odds)
            filled += 1
        table[k, CONFIDENCE] /= 1 + odds
    return Reading(probability, table[:filled], count, is_shown)


@kernel
def _cause_of(cell: Fits, order: int, count: int) -> int:
    criteria = cell.criteria
    if count < order and cell.posterior[order, REAL_SHARE] < 0.5:
        return kinds.UNDER_FLOOR
    if criteria.noise_variance == 0 and criteria.signals.size == 0:
        return kinds.MAYBE_NOISE
    if is_explained(cell, count):
        return kinds.FAINT
    return kinds.IN_A_CROWD if count else kinds.IN_A_MISFIT


@kernel
def _shows_no_errors(cell: Fits, order: int) -> bool:
    """Whether this fit leaves only the known noise, or less than the array's errors would."""
    order = min(order, len(cell.posterior) - 1)
    errors = cell.criteria.error_variance * (1 - order / cell.criteria.channels)
    is_slight = cell.by_order[order].misfit < errors / 2 * cell.by_order[0].misfit
    return is_slight or residual_of(cell, order).is_noise


@kernel
def order_readings(
    view: View,
    settings: Settings,
    cell: Fits,
    fit: Fit,
    rows: Reals,
    cure: Explanation,
    share: float,
) -> list[Reading]:
    """The reported `fit` first, and then the other orders that matter. They have this `share` of
    the probability between them."""
    posterior, count, likeliest = cell.posterior, len(rows), 0
    readings = [Reading(0.0, rows, count, True)]
    chances = order_chances(cell.criteria, posterior, _shows_no_errors(cell, count + 1))
    own = chances[count] if count < len(posterior) else 0.0
    # A cell with no source, but more than noise, still shows its likeliest order as candidates.
    if (
        count == 0
        and (len(cell.search.likelihood.data) <= 8 or cell.criteria.signals.size)
        and not residual_of(cell, 0).is_noise
    ):
        for order in range(1, len(posterior)):
            if likeliest == 0 or posterior[order, LOG_JOINT] > posterior[likeliest, LOG_JOINT]:
                likeliest = order
    ghosts = count  # The order that an ideal array would support.
    while ghosts + 1 < len(posterior) and odds_without_ghosts(posterior, ghosts + 1) > 0:
        ghosts += 1
    for first, step in ((len(posterior) - 1, -1), (0, 1)):
        carried = 0.0
        for order in range(first, min(count, len(posterior)) if step > 0 else count, step):
            carried += chances[order]
            is_shown = order == likeliest or (order > count and order == ghosts)
            if order == 0:
                carried = 0.0
            elif carried > _NEGLIGIBLE or is_shown:
                other = cell.by_order[order]
                measured = measure(view, settings, cell, cell.search.likelihood, other, cure)[0]
                cause = _cause_of(cell, order, count)
                readings.append(
                    reading_of(view, cell, other, measured, share * carried, cause, is_shown)
                )
                carried = 0.0
        own += carried
    cause = _cause_of(cell, min(count, len(posterior) - 1), count)
    readings[0] = reading_of(view, cell, fit, rows, share * own, cause, False)
    return readings


@kernel
def rival_reading(
    view: View, settings: Settings, cell: Fits, points: Reals, probability: float, cause: int
) -> Reading:
    """Another explanation's sources, with the error bars that this one's misfit gives them."""
    likelihood = cell.search.likelihood
    rows = measure(view, settings, cell, likelihood, fit_at(likelihood, points), nothing())[0]
    for k in range(len(rows)):
        rows[k, CONFIDENCE], rows[k, CAUSE] = 1.0, cause
    return Reading(probability, rows, -1, cause == kinds.ON_A_CROSSED_PATH)


@kernel
def confidence_at(domain: Domain, readings: list[Reading], point: Point) -> float:
    result = 0.0
    for reading in readings:
        chance = 0.0
        for k in range(len(reading.rows)):
            gap = separation(domain, point_at(reading.rows, k), point)
            blur = reading.rows[k, BLUR]
            if gap < 0.25 + 6 * blur:
                chance += reading.rows[k, CONFIDENCE] * chance_within(
                    gap, blur, angle_count(domain)
                )
        result += reading.probability * min(chance, 1.0)
    return min(result, 1.0)


@kernel
def reach_other_readings(domain: Domain, rows: Reals, readings: list[Reading]) -> None:
    """Widen each source's intervals to where the other readings have it; and where one splits it
    in two, to both."""
    least = _TO_REACH_BOTH if angle_count(domain) == 1 else _TO_REACH
    for reading in readings[1:]:
        others = reading.rows if reading.order < 0 else reading.rows[: reading.order]
        for k in range(len(rows) if reading.probability > least and len(others) else 0):
            nearest, gap = nearest_row(domain, others, point_at(rows, k))
            if (gap < _NEIGHBOUR or reading.order < 0) and reading.probability > _TO_REACH:
                allow_for(rows[k], angles_in(others[nearest]), 1.0, False)
            for j in range(len(others) if reading.order > len(rows) else 0):
                owner, gap = nearest_row(domain, rows, point_at(others, j))
                is_alike = others[j, POWER] > _WEAKEST_HALF**2 * others[nearest, POWER]
                if j != nearest and owner == k and gap < _NEIGHBOUR and is_alike:
                    allow_for(rows[k], angles_in(others[nearest]), 1.0, False)
                    allow_for(rows[k], angles_in(others[j]), 1.0, False)


@kernel
def fill_confidence(domain: Domain, rows: Reals, readings: list[Reading]) -> None:
    for k in range(len(rows)):
        rows[k, CONFIDENCE] = confidence_at(domain, readings, point_at(rows, k))
        own = nearest_row(domain, readings[0].rows, point_at(rows, k))[0]
        rows[k, CAUSE] = readings[0].rows[own, CAUSE]


@kernel
def with_candidates(domain: Domain, rows: Reals, readings: list[Reading]) -> Reals:
    """`rows`, and after them the directions that only other readings have, the surest first."""
    count = 0
    for reading in readings:
        count += len(reading.rows)
    table, end = np.empty((len(rows) + count, COLUMNS)), len(rows)
    for k in range(len(rows)):
        copy_into(table[k], rows[k])
    for reading in readings:
        for k in range(len(reading.rows)):
            point = point_at(reading.rows, k)
            if nearest_row(domain, rows, point)[1] < _SAME:
                continue
            confidence = confidence_at(domain, readings, point)
            is_shown = reading.is_shown and (k < reading.order or reading.order < 0)
            if confidence >= (0.0 if is_shown else LEAST_LISTED):
                end = _inserted(table, len(rows), end, reading.rows[k], confidence)
    filled = len(rows)
    for k in range(len(rows), end):
        is_new = nearest_row(domain, table[len(rows) : filled], point_at(table, k))[1] >= _SAME
        if is_new and filled < len(rows) + _MOST_CANDIDATES:
            copy_into(table[filled], table[k])
            filled += 1
    return table[:filled]


@leaf
def _inserted(table: Reals, first: int, end: int, row: Reals, confidence: float) -> int:
    """Put the row among those from `first` to `end`, by falling confidence. Returns the new end."""
    place = end
    while place > first and table[place - 1, CONFIDENCE] < confidence:
        copy_into(table[place], table[place - 1])
        place -= 1
    copy_into(table[place], row)
    table[place, CONFIDENCE] = confidence
    return end + 1


@kernel
def readings_of(
    view: View,
    settings: Settings,
    cell: Fits,
    fit: Fit,
    rows: Reals,
    first: FirstFits,
    diagnosis: Diagnosis,
) -> list[Reading]:
    """The orders; a fault that is not ruled out; and another alias of the Doppler."""
    by_fault, by_alias = diagnosis.rival_chance, first.other_chance
    readings = order_readings(
        view, settings, cell, fit, rows, diagnosis.cure, (1 - by_fault) * (1 - by_alias)
    )
    if by_fault > LEAST_LISTED / 10:
        is_crossed = diagnosis.rival.kind == CROSSED_PATHS
        cause = kinds.ON_A_CROSSED_PATH if is_crossed else kinds.UNDER_A_FAULT
        readings.append(
            rival_reading(
                view, settings, cell, diagnosis.rival.points, by_fault * (1 - by_alias), cause
            )
        )
    if by_alias > LEAST_LISTED / 10:
        readings.append(
            rival_reading(
                view, settings, cell, first.other_points, by_alias, kinds.UNDER_ANOTHER_DOPPLER
            )
        )
    return readings
