"""What a source would explain in each cell of a scan, with the other sources held in place."""

import math

import numpy as np

from estimator.array.beams import (
    SPLIT,
    beams_work,
    fill_group_sums,
    put_split,
    put_weight,
    strip_start,
    weighted_sum,
)
from estimator.array.manifold import unmix
from estimator.array.scan import CLOSED, Scan
from estimator.likelihood.projection import Projection
from estimator.likelihood.refine import Likelihood
from estimator.numerics.budget import spend
from estimator.numerics.jit import kernel, leaf
from estimator.numerics.lanes import LANES, Lanes, load, singles, store, where_above
from estimator.numerics.linalg import real_inner, squared
from estimator.numerics.types import Complexes, Singles

# A new source must bring this share of its response that the others do not span.
_LEAST_NOVELTY = 0.03
_SPARE_COMPONENTS = 8


@leaf
def components_scanned(fit: Projection) -> int:
    return min(len(fit.residual), len(fit.basis) + _SPARE_COMPONENTS)


@kernel
def heights_of(likelihood: Likelihood, scan: Scan, focus: Complexes, fit: Projection) -> Singles:
    """A row for each source moved, and a last for one added. Each ends with some closed cells."""
    beams, count, sensors = scan.beams, len(fit.basis), fit.steering.shape[1]
    rows, cells = count + components_scanned(fit), beams.width * len(beams.second)
    price = beams_work(beams) + likelihood.manifold.mixing.size + 0.12 * cells * (count + 2)
    spend(likelihood.work, rows * price + 0.8 * cells * (count + 1))
    vectors = np.zeros((rows, 2 * beams.bounds[-1]), np.float32)
    _fill_vectors(likelihood, scan, focus, fit, np.empty(sensors, np.complex128), vectors)
    releases = np.empty((count, 2 * rows + 1), np.float32)
    _fill_releases(fit, rows, releases)
    sums = np.empty((rows + 1, max(beams.bounds.size - 1, rows) * SPLIT), np.float32)
    heights = np.empty((count + 1, scan.energies.size), np.float32)
    _fill_heights(scan, vectors, releases, sums, heights)
    return heights


@leaf
def _fill_vectors(
    likelihood: Likelihood,
    scan: Scan,
    focus: Complexes,
    fit: Projection,
    room: Complexes,
    vectors: Singles,
) -> None:
    """The conjugate of each vector of the basis and of the residual, as the scan's table sees it.
    They are scaled as if the strongest response had unit energy, to suit single precision."""
    manifold, places, count = likelihood.manifold, scan.beams.places, len(fit.basis)
    gains = manifold.gains
    energy = real_inner(gains, gains) if gains.size else float(room.size)
    scale = 1 / math.sqrt(max(energy * scan.strongest, 1e-300))
    for row in range(len(vectors)):
        given = fit.basis[row] if row < count else fit.residual[row - count]
        if gains.size or len(manifold.mixing) or focus.size:
            unmix(gains, manifold.mixing, given, room)
            for m in range(focus.size):
                room[m] *= focus[m].conjugate()
            given = room
        for m in range(room.size):
            vectors[row, 2 * places[m]] += given[m].real * scale
            vectors[row, 2 * places[m] + 1] -= given[m].imag * scale


@leaf
def _fill_releases(fit: Projection, rows: int, releases: Singles) -> None:
    """Taking a source out frees one unit vector, and the data's share along that. Its row has that
    vector in the basis, the share of each component, and last the energy of those shares."""
    count = len(fit.basis)
    for k in range(count):
        shrink, freed = 1 / math.sqrt(real_inner(fit.inverse[k], fit.inverse[k])), 0.0
        for j in range(count):
            put_weight(releases[k], j, fit.inverse[k, j] * shrink)
        for c in range(rows - count):
            share = fit.amplitudes[k, c] * shrink
            put_weight(releases[k], count + c, share)
            freed += squared(share)
        releases[k, -1] = freed


@leaf
def _height(gain: Lanes, novelty: Lanes, least: Lanes) -> Lanes:
    divisor = where_above(novelty, least, novelty, least)
    return where_above(novelty, least, gain / divisor, singles(CLOSED))


@leaf
def _fill_heights(
    scan: Scan, vectors: Singles, releases: Singles, sums: Singles, heights: Singles
) -> None:
    """The last row of `sums` is to work in."""
    beams, count, rows = scan.beams, len(releases), len(vectors)
    groups, matches, energies = beams.bounds.size - 1, sums[-1], scan.energies
    zero, closed = singles(0.0), singles(CLOSED)
    for k in range(count + 1):
        store(heights[k], energies.size - LANES, closed)
    for strip in range(len(beams.first)):
        fill_group_sums(beams, strip, vectors, sums)
        for j in range(len(beams.second)):
            cell = j * beams.width + strip_start(beams.width, strip)
            novelty, explained = load(energies, cell), zero
            least = where_above(novelty, zero, novelty * _LEAST_NOVELTY, singles(math.inf))
            for row in range(rows):
                x, y = weighted_sum(beams.second[j], sums[row], 0, groups)
                put_split(matches, row, x, y)
                if row < count:
                    novelty = novelty - (x * x + y * y)
                else:
                    explained = explained + (x * x + y * y)
            store(heights[count], cell, _height(explained, novelty, least))
            for k in range(count):
                x, y = weighted_sum(releases[k], matches, k, count)
                p, q = weighted_sum(releases[k], matches, count, rows)
                along = x * x + y * y
                gain = explained + (x * p + y * q) * 2.0 + along * releases[k, -1]
                store(heights[k], cell, _height(gain, novelty + along, least))
