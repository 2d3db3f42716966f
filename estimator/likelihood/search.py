"""Moves that leave a local maximum of the likelihood: add a source, or send one elsewhere."""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.domain import NOWHERE, Point, nearest_row, point_at, points_of, put_point
from estimator.array.manifold import Manifold, unmix
from estimator.array.scan import CLOSED, Scan, best_peak
from estimator.array.table import add_split, correlate, scan_work
from estimator.likelihood.fit import ELSEWHERE, LOSS, Fit, describe, elsewhere
from estimator.likelihood.projection import Projection
from estimator.likelihood.refine import Likelihood, refine
from estimator.numerics.budget import is_spent, spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.linalg import real_inner, squared
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals

# A new source must bring this share of its response that the others do not span.
_LEAST_NOVELTY = 0.03
_SPARE_COMPONENTS = 8


@record
class Search(NamedTuple):
    likelihood: Likelihood
    scan: Scan
    curvature: float
    """That which a new source starts with."""
    focus: Complexes
    """What that curvature adds to the scan's responses, if they lack it."""


@kernel
def search_with(search: Search, manifold: Manifold, data: Complexes) -> Search:
    old = search.likelihood
    likelihood = Likelihood(manifold, data, old.most_cancellation, old.work)
    return Search(likelihood, search.scan, search.curvature, search.focus)


@kernel
def _correlations(search: Search, fit: Projection, used: int) -> tuple[Reals, Reals]:
    """vᴴ·a over the scan, for each vector of the basis and each used one of the residual."""
    manifold, count, sensors = search.likelihood.manifold, len(fit.basis), fit.steering.shape[1]
    vectors = np.empty((count + used, sensors), np.complex128)
    for row in range(count + used):
        vector = fit.basis[row] if row < count else fit.residual[row - count]
        unmix(manifold.gains, manifold.mixing, vector, vectors[row])
        for m in range(search.focus.size):
            vectors[row, m] *= search.focus[m].conjugate()
    cells, table = search.scan.energies.size, search.scan.table
    price = scan_work(table) + manifold.mixing.size + 0.7 * cells * (count + 2)
    spend(search.likelihood.work, len(vectors) * price + 3 * cells * (count + 1))
    return correlate(table, vectors)


@leaf
def _add_energy(total: Reals, sign: float, real: Reals, imag: Reals) -> None:
    for i in range(total.size):
        total[i] += sign * (real[i] * real[i] + imag[i] * imag[i])


@leaf
def _free_source(fit: Projection, k: int, real: Reals, imag: Reals, parts: Reals) -> float:
    """Taking source k out frees one unit vector. Fills `parts` with that vector's correlations,
    and with the residual's, weighted by the data's share along it. Returns that share's energy."""
    count, freed = len(fit.basis), 0.0
    shrink = 1 / math.sqrt(real_inner(fit.inverse[k], fit.inverse[k]))
    for row in range(4):
        for i in range(parts.shape[1]):
            parts[row, i] = 0.0
    for j in range(k, count):
        add_split(parts[0], parts[1], fit.inverse[k, j] * shrink, real[j], imag[j])
    for c in range(len(real) - count):
        share = fit.amplitudes[k, c] * shrink
        freed += squared(share)
        add_split(parts[2], parts[3], share, real[count + c], imag[count + c])
    return freed


@kernel
def _scan(search: Search, fit: Projection, sources: Reals) -> Point:
    """The best place for one more source. Fills in each source's best other place, with the
    residual energy that moving it there would add, the others held."""
    manifold, scan, count = search.likelihood.manifold, search.scan, len(sources)
    real, imag = _correlations(search, fit, min(len(fit.residual), count + _SPARE_COMPONENTS))
    rows, size = np.zeros((8 if count else 4, real.shape[1])), scan.energies.size
    novelty, explained, heights, least = rows[0, :size], rows[1, :size], rows[2, :size], rows[3]
    gains = manifold.gains
    energy = real_inner(gains, gains) if gains.size else float(manifold.places.shape[1])
    for i in range(size):
        novelty[i] = energy * scan.energies[i]
        least[i] = _LEAST_NOVELTY * novelty[i] if novelty[i] > 0 else math.inf
    for k in range(count):
        _add_energy(novelty, -1.0, real[k], imag[k])
    for c in range(count, len(real)):
        _add_energy(explained, 1.0, real[c], imag[c])
    for k in range(count):
        freed = _free_source(fit, k, real, imag, rows[4:])
        x, y, p, q = rows[4], rows[5], rows[6], rows[7]
        for i in range(size):
            along = x[i] * x[i] + y[i] * y[i]
            gain = explained[i] + 2 * (x[i] * p[i] + y[i] * q[i]) + along * freed
            room = novelty[i] + along
            heights[i] = gain / room if room > least[i] else CLOSED
        point = point_at(sources, k)
        place, height = best_peak(scan, manifold.domain, heights, point[3], point)
        put_point(sources[k, ELSEWHERE:], place)
        sources[k, LOSS] = math.inf if math.isnan(place[0]) else freed - height
    for i in range(size):
        heights[i] = explained[i] / novelty[i] if novelty[i] > least[i] else CLOSED
    return best_peak(scan, manifold.domain, heights, search.curvature, NOWHERE)[0]


@kernel
def settle(search: Search, start: Reals, doubt: float, bar: float) -> Fit:
    """Refine from `start`, and move sources to other lobes for as long as that fits better.

    A lobe is tried in full when it adds less than `doubt` times the residual energy. A fit that
    leaves more than `bar` is of no interest, and is returned before any scan.
    """
    likelihood = search.likelihood
    points, projection, held_apart = refine(likelihood, start)
    fit, next_point = describe(points, projection, held_apart), NOWHERE
    if fit.misfit > bar or (is_spent(likelihood.work) and len(start) > 0):
        return fit
    for _ in range(2 * len(points) + 1):
        next_point, improved, sources = _scan(search, projection, fit.sources), False, fit.sources
        for k in range(len(points)):
            if not sources[k, LOSS] < doubt * projection.cost or is_spent(likelihood.work):
                continue
            trial = points_of(points, len(points))
            put_point(trial[k], elsewhere(sources, k))
            trial, other, other_held = refine(likelihood, trial)
            if other.cost < projection.cost * (1 - 1e-6):
                points, projection, improved = trial, other, True
                fit = describe(points, projection, other_held)
                break
            if nearest_row(likelihood.manifold.domain, trial, point_at(points, k))[1] > 0.25:
                put_point(sources[k, ELSEWHERE:], point_at(trial, k))
                sources[k, LOSS] = other.cost - projection.cost
        if not improved:
            break
    return Fit(
        fit.sources, fit.amplitudes, fit.misfits, fit.misfit, fit.held_apart, True, next_point
    )


@kernel
def with_next(fit: Fit) -> Reals:
    """The fit's points, and the best place for one more."""
    points = points_of(fit.sources, len(fit.sources) + 1)
    put_point(points[len(fit.sources)], fit.next_point)
    return points
