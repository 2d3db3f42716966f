"""Error bars from the likelihood's curvature, as a row of numbers for each source."""

import math

import numpy as np

from estimator.array.domain import (
    CIRCLE,
    Domain,
    Point,
    angle_count,
    bearing,
    in_beamwidths,
    on_line,
    on_plane,
    point_at,
    put_point,
    tangents,
)
from estimator.array.manifold import parameter_count
from estimator.array.view import View, angles_of, shown_as
from estimator.detection.notes import Angles
from estimator.likelihood.fit import projected
from estimator.likelihood.gains import Linearised, factorise_with_prior, linearise
from estimator.likelihood.projection import Projection, projection_work
from estimator.likelihood.refine import Likelihood
from estimator.numerics.budget import spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import add_multiple, real_inner, solve_factorised
from estimator.numerics.types import Complexes, Reals, Vector
from estimator.numerics.vectors import clamped, length, scaled, shifted
from estimator.order.noise import Residual
from estimator.order.thresholds import student_widening

Z95 = 1.959964
NO_KNOWLEDGE = 1.0
"""The std of a direction that could be anywhere."""

# Columns of a source's row, after its point's four. Each std follows its angle by three.
(
    U,
    ANGLE,
    AZIMUTH,
    ELEVATION,
    ANGLE_STD,
    AZIMUTH_STD,
    ELEVATION_STD,
    CURVATURE_STD,
    BLUR,  # The std in beamwidths.
    MARGIN,  # How far outside the view the source, or an alias of it, may lie and still count.
    POWER,
    AMPLITUDE_RE,
    AMPLITUDE_IM,
    UNREFINED_U,
    CONFIDENCE,
    CAUSE,  # Why it would be only a candidate.
    COLUMNS,
) = range(4, 21)
_ALIAS_SIGMAS = 3.0


@kernel
def _leverages(linear: Linearised, fit: Projection, data: Complexes) -> Complexes:
    """How each channel's gain pulls on each parameter."""
    own, size = len(linear.slopes), len(linear.slopes) // len(fit.basis)
    pulls = np.zeros((len(linear.descent), data.shape[1]), np.complex128)
    for a in range(len(pulls)):
        for c in range(len(data)):
            change = linear.slopes[a] if a < own else linear.changes[a - own, c]
            weight = fit.amplitudes[a // size, c] if a < own else 1 + 0j
            for m in range(data.shape[1]):
                pulls[a, m] += (weight * change[m]).conjugate() * data[c, m]
    return pulls


@kernel
def covariances(
    likelihood: Likelihood,
    points: Reals,
    known: Complexes,
    shapes: Complexes,
    residual: Residual,
    snapshots: float,
) -> Reals:
    """Of each source's parameters, under white noise and independent errors in the channels'
    gains, and with any fitted `shapes` of the gains left free."""
    manifold, data, count = likelihood.manifold, likelihood.data, len(points)
    size, result = parameter_count(manifold), np.zeros((count, 3, 3))
    if count == 0:
        return result
    fit = projected(likelihood, points)
    linear = linearise(manifold, points, fit, known, shapes)
    factor, rows = linear.information, len(linear.descent)
    spend(likelihood.work, 3 * size * projection_work(manifold, count, len(data)))
    spend(
        likelihood.work, rows * rows * (rows + 2.0 * data.shape[1]) + len(shapes) * rows * data.size
    )
    is_regular = factorise_with_prior(factor, count * size, residual.level)
    pulls = _leverages(linear, fit, data) if residual.gain_variance > 0 else data[:0]
    inverse, swings = np.empty((size, rows)), np.empty((size, data.shape[1]), np.complex128)
    widening = student_widening(2 * residual.freedom) ** 2 / 2
    for k in range(count):
        # Over many snapshots part of a weak source's fitted energy is noise, which carries no
        # information. This turns the deterministic bound into the stochastic one.
        energy = real_inner(fit.amplitudes[k], fit.amplitudes[k]) + 1e-300
        noise = (snapshots - 1) * residual.variance * real_inner(fit.inverse[k], fit.inverse[k])
        variance = residual.variance / max(1 - noise / energy, 0.1) ** 2
        inverse.fill(0.0)
        swings.fill(0j)
        for i in range(size):
            if not is_regular:
                result[k, i, i] = NO_KNOWLEDGE
                continue
            inverse[i, k * size + i] = 1.0
            solve_factorised(factor, inverse[i])
            for a in range(len(pulls)):
                add_multiple(swings[i], complex(inverse[i, a]), pulls[a])
            for j in range(i + 1):
                entry = variance * inverse[i, k * size + j]
                entry += residual.gain_variance * real_inner(swings[i], swings[j])
                result[k, i, j] = result[k, j, i] = entry * widening
    return result


@leaf
def _displaced(view: View, d: Vector, change: Vector) -> Vector:
    """Whatever the view's edges. A plane's direction stays on its side."""
    if view.span == 1:
        return on_line(clamped(d[0] + change[0], -1.0, 1.0))
    if view.span == 2 and view.bottom != view.top:
        p, q, height = on_plane(d[0] + change[0], d[1] + change[1])
        return p, q, math.copysign(height, d[2])
    moved = shifted(d, 1.0, change)
    return scaled(moved, 1 / length(moved))


@leaf
def turn_between(one: Angles, other: Angles, which: int) -> float:
    """In degrees, the shorter way round."""
    turn = one[which] - other[which]
    return turn - 360 * np.rint(turn / 360)


@kernel
def _deviation(
    view: View, domain: Domain, d: Vector, one: Vector, two: Vector, which: int
) -> float:
    """The std of an angle whose 95% interval holds the image of the error ellipse, which has
    `one` and `two` for conjugate radii. It stays finite at endfire, where a slope does not."""
    here, widest = angles_of(view, domain, d), 0.0
    if length(two) > 0:
        pulls = [0.0, 0.0]
        for i in range(2):
            radius = two if i else one
            ahead = angles_of(view, domain, _displaced(view, d, scaled(radius, 0.5)))
            behind = angles_of(view, domain, _displaced(view, d, scaled(radius, -0.5)))
            pulls[i] = turn_between(ahead, behind, which)
        norm = math.hypot(pulls[0], pulls[1]) + 1e-300
        one = shifted(scaled(one, pulls[0] / norm), pulls[1] / norm, two)
    both, is_clear = 0.0, length(two) > 0
    for side in (-Z95, Z95):
        there = _displaced(view, d, scaled(one, side))
        reach = abs(turn_between(angles_of(view, domain, there), here, which))
        widest, both, is_clear = max(widest, reach), both + reach, is_clear and there[2] != 0
    # Clear of a plane's rim the mean of the two sides holds 95%, where the wider holds more.
    return max((both / 2 if is_clear else widest) / Z95, 1e-11)


@leaf
def _radii(domain: Domain, point: Point, covariance: Reals) -> tuple[Vector, Vector]:
    """The Cholesky factor of the direction's covariance, no longer than ignorance makes it."""
    along, across = tangents(domain, bearing(point))
    first = math.sqrt(covariance[0, 0]) if covariance[0, 0] >= 0 else math.inf
    one, two = scaled(along, min(first, NO_KNOWLEDGE)), scaled(across, 0.0)
    if angle_count(domain) == 2:
        shared = covariance[1, 0] / max(first, 1e-300) if math.isfinite(first) else 0.0
        rest = covariance[1, 1] - shared * shared
        second = math.sqrt(max(rest, 0.0)) if math.isfinite(rest) else math.inf
        shrink = NO_KNOWLEDGE / max(first, abs(shared), NO_KNOWLEDGE)
        one = shifted(scaled(along, min(first * shrink, NO_KNOWLEDGE)), shared * shrink, across)
        two = scaled(across, min(second, NO_KNOWLEDGE))
    return one, two


@leaf
def angles_in(row: Reals) -> Angles:
    return row[U], row[ANGLE], row[AZIMUTH], row[ELEVATION]


@leaf
def _margin(view: View, domain: Domain, one: Vector, two: Vector) -> float:
    variance, shortest = 0.0, math.inf
    for axis in range(view.span):
        variance += one[axis] ** 2 + two[axis] ** 2
        shortest = min(shortest, max(domain.apertures[axis], 1.0))
    return min(_ALIAS_SIGMAS * math.sqrt(variance), 0.5 / shortest)


@kernel
def source_rows(view: View, domain: Domain, points: Reals, covariance: Reals) -> Reals:
    """Angles and their stds. Each point becomes its image in the view, if it has one."""
    rows = np.zeros((len(points), COLUMNS))
    for k in range(len(points)):
        row, point = rows[k], point_at(points, k)
        one, two = _radii(domain, point, covariance[k])
        row[BLUR] = math.hypot(in_beamwidths(domain, one), in_beamwidths(domain, two))
        row[BLUR] /= math.sqrt(angle_count(domain))
        row[MARGIN] = _margin(view, domain, one, two)
        # A line's search stops at the edge of its view, so a source beyond it came from afar.
        margin = row[MARGIN] if view.span > 1 else 0.0
        d = shown_as(view, domain, bearing(point), margin)
        put_point(row, (d[0], d[1], d[2], point[3]))
        row[U], row[ANGLE], row[AZIMUTH], row[ELEVATION] = angles_of(view, domain, d)
        if domain.chart == CIRCLE:
            one = scaled(tangents(domain, d)[0], min(math.sqrt(abs(covariance[k, 0, 0])), 1e3))
        for which in range(1, 2 if view.span == 1 else 4):
            row[ANGLE_STD + which - 1] = _deviation(view, domain, d, one, two, which)
        if domain.chart == CIRCLE:
            spread = math.sqrt(abs(covariance[k, 0, 0]))
            row[AZIMUTH_STD], row[ELEVATION_STD] = min(math.degrees(spread), 180 / Z95), 0.0
        elif view.span > 1 and abs(row[ELEVATION]) + Z95 * row[ELEVATION_STD] > 90:
            row[AZIMUTH_STD] = 180 / Z95
        last = angle_count(domain)
        row[CURVATURE_STD], row[UNREFINED_U] = math.sqrt(abs(covariance[k, last, last])), row[U]
    return rows


@leaf
def allow_for(row: Reals, other: Angles, share: float, adding: bool) -> None:
    """Widen a source's intervals to reach that share of the way to other angles; with `adding`,
    to reach its own interval around them."""
    for which in range(1, 4):
        reach = share * abs(turn_between(angles_in(row), other, which)) / Z95
        if 0 < reach < math.inf:
            # Another reading's fit is left rough, so its digits after the fourth do not repeat.
            step = 10.0 ** (math.floor(math.log10(max(reach, 1e-300))) - 3)
            reach = math.ceil(reach / step) * step
        column = ANGLE_STD + which - 1
        row[column] = row[column] + reach if adding else max(row[column], reach)


@leaf
def know_nothing(view: View, row: Reals) -> None:
    row[ANGLE_STD], row[BLUR] = (90 + abs(row[ANGLE])) / Z95, 1.0
    if view.span > 1:
        row[AZIMUTH_STD] = min(math.degrees(view.high - view.low), 180.0) / Z95
        row[ELEVATION_STD] = math.degrees(view.top - view.bottom) / Z95
