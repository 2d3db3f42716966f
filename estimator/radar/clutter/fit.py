"""CLEAN with relaxation, in range, Doppler and direction at once.

Each pass scans what is left in every strong cell, takes out a scatterer where a beam stands above
the clutter, and then moves every scatterer by a Gauss-Newton step against all the others
(Högbom, Astronomy and Astrophysics Supplement, 1974; Li and Stoica, IEEE Transactions on Signal
Processing, 1996). The clutter's level is what the scatterers leave in the cells nearby.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.numerics.jit import kernel, leaf
from estimator.numerics.phasors import phasor
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.radar.axis import CLEAR
from estimator.radar.clutter.beams import (
    BEND,
    BEND_PP,
    BEND_PQ,
    BEND_QQ,
    SLOT,
    TWIST,
    P,
    Q,
    RadarBeams,
)
from estimator.radar.clutter.taps import RESPONSE, SLOPE, STEPS, VALUE, Taps
from estimator.radar.clutter.waves import add_channel, highest

RANGE_TAPS = 5
MARGIN = 3
"""Range bins that the cells have before the first and after the last."""
# The columns of a scatterer. Its Doppler is unfolded, and in bins as its range is; ALONG and
# ACROSS are p and q, and BEAM the scan's direction that it began from. ENERGY is its own over all
# channels, and LEFT the rest at its place; CLUTTER is one channel's about it. RIVAL is the log odds
# of another lobe.
DOPPLER, RANGE, ALONG, ACROSS, BEAM, REAL, IMAGINARY, ENERGY, CLUTTER, LEFT, RIVAL = range(11)
COLUMNS = 11
_CLUTTER_REACH = 8
"""In half range bins: far enough to steady the level, and near enough to follow a wall."""
_FREEDOM_TAKEN = 2.0
"""How many channels' clutter a scatterer takes with it: its amplitude, its range and its angle."""
_LARGEST_SHARE = 0.7
"""Of a cell's energy, the most that a beam is expected to hold, when deciding whether to scan."""
_OFF_THE_GRID = 0.7
"""The least that the scan's steps leave of a scatterer's energy."""
_TO_STAY = 0.8
"""Of the last bar, so that a scatterer near it does not come and go."""


@record
class Scene(NamedTuple):
    cells: np.ndarray
    """Doppler bins × (range bins × channels × real and imaginary), in single precision and with
    the phases centred. The scatterers are subtracted in place."""
    left: np.ndarray
    """Doppler bins × half range bins: the power left in a channel, as that of one bin."""
    floor: np.ndarray
    """Doppler bins × range bins: the least that the clutter can be."""
    doppler: Taps
    range: Taps
    beams: RadarBeams
    wavelengths: Reals
    """The range of bin 0, and a bin's depth."""


@record
class Work(NamedTuple):
    """Room to work in, so that no fit allocates."""

    line: np.ndarray
    snapshots: np.ndarray
    """The value, and its slopes in range and in Doppler."""
    response: Complexes
    scan: np.ndarray
    vectors: np.ndarray
    """Each scatterer's part of the channels, as it was subtracted."""
    taken: np.ndarray
    """As `Scene.left`: how many scatterers each cell holds."""


@leaf
def _place(taps: Taps, frequency: float) -> tuple[int, int, int]:
    """The first tap's bin, and the two indices of the tables."""
    nearest = int(np.rint(frequency))
    signed = (nearest + taps.size // 2) % taps.size - taps.size // 2
    step = int((frequency - nearest + 0.5) * STEPS + 0.5)
    return nearest + taps.first, min(max(signed, -CLEAR), CLEAR) + CLEAR, step


@leaf
def _row(loops: int, unfolded: int) -> tuple[int, float]:
    """And the sign that a centred phase takes with each fold."""
    folds = unfolded // loops
    return unfolded - folds * loops, -1.0 if folds * (loops - 1) & 1 else 1.0


@leaf
def _add(target: np.ndarray, weight: float, source: np.ndarray) -> None:
    factor = np.float32(weight)
    for i in range(target.size):
        target[i] += factor * source[i]


@leaf
def _read_doppler(scene: Scene, line: np.ndarray, doppler: float, range_: float, kind: int) -> None:
    """The range bins about a place, through one of the Doppler's filters."""
    first, table, step = _place(scene.doppler, doppler)
    start = (int(np.rint(range_)) + scene.range.first + MARGIN) * (line.size // RANGE_TAPS)
    weights, cells = scene.doppler.weights, scene.cells
    for i in range(line.size):
        line[i] = 0
    for tap in range(weights.shape[3]):
        row, sign = _row(len(cells), first + tap)
        _add(line, sign * weights[table, step, kind, tap], cells[row, start:])


@leaf
def _read_range(scene: Scene, out: np.ndarray, line: np.ndarray, range_: float, kind: int) -> None:
    _, table, step = _place(scene.range, range_)
    w, size = scene.range.weights[table, step, kind], out.size
    w0, w1, w2, w3, w4 = w[0], w[1], w[2], w[3], w[4]
    b, c, d, e = line[size:], line[2 * size :], line[3 * size :], line[4 * size :]
    for i in range(size):
        out[i] = w0 * line[i] + w1 * b[i] + w2 * c[i] + w3 * d[i] + w4 * e[i]


@leaf
def _noise_gain(scene: Scene, doppler: float, range_: float) -> float:
    _, down, down_step = _place(scene.doppler, doppler)
    _, across, across_step = _place(scene.range, range_)
    gain = scene.doppler.noise[down, down_step, 0] * scene.range.noise[across, across_step, 0]
    return gain if gain > 0 else math.inf


@leaf
def _put(scene: Scene, work: Work, scatterer: Reals, vector: np.ndarray, sign: float) -> None:
    """Add a scatterer to the cells, or with a sign of -1 take it out."""
    column, table, step = _place(scene.range, scatterer[RANGE])
    line, size, cells = work.line, vector.size, scene.cells
    for tap in range(RANGE_TAPS):
        weight, part = scene.range.weights[table, step, RESPONSE, tap], line[tap * size :]
        for i in range(size):
            part[i] = weight * vector[i]
    start = (column + MARGIN) * size
    first, table, step = _place(scene.doppler, scatterer[DOPPLER])
    for tap in range(scene.doppler.weights.shape[3]):
        row, fold = _row(len(cells), first + tap)
        weight = sign * fold * scene.doppler.weights[table, step, RESPONSE, tap]
        _add(cells[row, start : start + line.size], weight, line)


@leaf
def _steer(scene: Scene, out: Complexes, p: float, q: float, doppler: float, range_: float) -> None:
    """The phases of an ideal array."""
    phases, nearest = scene.beams.phases, 0.5 * scene.wavelengths[1]
    curvature = 1 / max(scene.wavelengths[0] + range_ * scene.wavelengths[1], nearest)
    cycles, twist = doppler / scene.doppler.size, curvature * p * (1 - p * p)
    for m in range(out.size):
        bend = phases[BEND, m] + p * (p * phases[BEND_PP, m] + q * phases[BEND_PQ, m])
        bend += q * q * phases[BEND_QQ, m] + twist * phases[TWIST, m]
        turns = p * phases[P, m] + q * phases[Q, m] + curvature * bend + cycles * phases[SLOT, m]
        out[m] = phasor(turns)


@leaf
def _respond(scene: Scene, out: Complexes, scatterer: Reals) -> float:
    """The channels' response to a scatterer, and its squared length."""
    _steer(scene, out, scatterer[ALONG], scatterer[ACROSS], scatterer[DOPPLER], scatterer[RANGE])
    gains, length = scene.beams.gains[int(scatterer[BEAM]) % len(scene.beams.gains)], 0.0
    for m in range(out.size):
        out[m] *= gains[m]
        length += out[m].real ** 2 + out[m].imag ** 2
    return length


@leaf
def _beam(response: Complexes, snapshot: np.ndarray) -> complex:
    total = 0j
    for m in range(response.size):
        total += response[m].conjugate() * complex(snapshot[2 * m], snapshot[2 * m + 1])
    return total


@leaf
def _energy(snapshot: np.ndarray) -> float:
    real, imaginary = 0.0, 0.0
    for m in range(snapshot.size // 2):
        real += snapshot[2 * m] ** 2
        imaginary += snapshot[2 * m + 1] ** 2
    return real + imaginary


@leaf
def _scan(scene: Scene, work: Work, doppler: float, range_: float, level: float) -> int:
    """The likeliest direction for the snapshot. Each one's log posterior is left in `work.scan`."""
    table, snapshot, log_prior = scene.beams.scan, work.snapshots[0], scene.beams.log_prior
    real, imaginary = work.scan[0], work.scan[1]
    _steer(scene, work.response, 0.0, 0.0, doppler, range_)
    for g in range(real.size):
        real[g] = imaginary[g] = 0
    scale = 1 / math.sqrt(level)
    for m in range(len(table)):
        value = work.response[m].conjugate() * complex(snapshot[2 * m], snapshot[2 * m + 1])
        add_channel(real, imaginary, table[m], scale * value)
    for g in range(real.size):
        real[g] = real[g] * real[g] + imaginary[g] * imaginary[g] + log_prior[g]
    return highest(real)


@leaf
def _clutter(scene: Scene, work: Work, doppler: float, range_: float) -> float:
    """The power left about a place, under a triangle along the range.

    Each scatterer there took some clutter with it, which is allowed for.
    """
    row, middle = int(np.rint(doppler)) % len(scene.left), int(np.rint(2 * range_))
    left, taken, channels = scene.left[row], work.taken[row], work.response.size
    total, freedom, reach = 0.0, 0.0, _CLUTTER_REACH
    for i in range(max(middle - reach + 1, 0), min(middle + reach, left.size)):
        weight = reach - abs(i - middle)
        total += weight * left[i]
        freedom += weight * (1 - 2 * _FREEDOM_TAKEN * taken[i] / channels)
    return total / max(freedom, 0.25 * reach * reach)


@leaf
def _level(scene: Scene, work: Work, doppler: float, range_: float) -> float:
    """What a beam has to top: the clutter, or the floor if that is higher."""
    row, column = int(np.rint(doppler)) % len(scene.floor), int(np.rint(range_)) % scene.range.size
    return max(_clutter(scene, work, doppler, range_), scene.floor[row, column])


@leaf
def _turn(
    beams: RadarBeams,
    scatterer: Reals,
    response: Complexes,
    snapshot: np.ndarray,
    amplitude: complex,
    level: float,
) -> None:
    """A Gauss-Newton step in direction, under the prior on elevation."""
    total = x = y = xx = xy = yy = along = across = 0.0
    for m in range(response.size):
        weight = response[m].real ** 2 + response[m].imag ** 2
        value = complex(snapshot[2 * m], snapshot[2 * m + 1])
        ahead = ((amplitude * response[m]).conjugate() * value).imag
        p, q = math.tau * beams.phases[P, m], math.tau * beams.phases[Q, m]
        total += weight
        x, y = x + weight * p, y + weight * q
        xx, xy, yy = xx + weight * p * p, xy + weight * p * q, yy + weight * q * q
        along, across = along + p * ahead, across + q * ahead
    power, horizon = amplitude.real**2 + amplitude.imag**2, beams.horizon
    pull = 0.5 * level * horizon[3]
    height = horizon[0] * scatterer[ALONG] + horizon[1] * scatterer[ACROSS] - horizon[2]
    xx = power * (xx - x * x / total) + pull * horizon[0] ** 2
    xy = power * (xy - x * y / total) + pull * horizon[0] * horizon[1]
    yy = power * (yy - y * y / total) + pull * horizon[1] ** 2
    along, across = along - pull * horizon[0] * height, across - pull * horizon[1] * height
    determinant = xx * yy - xy * xy
    if determinant > 0:
        p, q = (yy * along - xy * across) / determinant, (xx * across - xy * along) / determinant
        shortened = min(1.0, 0.3 * beams.beamwidth / (abs(p) + 1e-30), 0.3 / (abs(q) + 1e-30))
        p, q = scatterer[ALONG] + shortened * p, scatterer[ACROSS] + shortened * q
        if abs(p) > 0.5 * beams.period:
            p -= math.copysign(beams.period, p)
        radius = max(math.sqrt(p * p + q * q), 1.0)
        scatterer[ALONG], scatterer[ACROSS] = p / radius, q / radius


@leaf
def _step(scene: Scene, work: Work, scatterer: Reals, level: float) -> None:
    """Towards the best fit to cells that hold the scatterer."""
    doppler, range_, line = scatterer[DOPPLER], scatterer[RANGE], work.line
    value, by_range, by_doppler = work.snapshots[0], work.snapshots[1], work.snapshots[2]
    _read_doppler(scene, line, doppler, range_, VALUE)
    _read_range(scene, value, line, range_, VALUE)
    _read_range(scene, by_range, line, range_, SLOPE)
    _read_doppler(scene, line, doppler, range_, SLOPE)
    _read_range(scene, by_doppler, line, range_, VALUE)
    length = _respond(scene, work.response, scatterer)
    beam = _beam(work.response, value)
    power = beam.real**2 + beam.imag**2
    if not power > 0:
        return
    farther = (beam.conjugate() * _beam(work.response, by_range)).real / power
    faster = (beam.conjugate() * _beam(work.response, by_doppler)).real / power
    scatterer[RANGE] = min(max(range_ + min(max(farther, -0.4), 0.4), 0.0), scene.range.size - 0.5)
    scatterer[DOPPLER] += min(max(faster, -0.4), 0.4)
    noise = level * _noise_gain(scene, doppler, range_)
    _turn(scene.beams, scatterer, work.response, value, beam / length, noise)


@leaf
def _measure(scene: Scene, work: Work, scatterer: Reals, vector: np.ndarray) -> None:
    """Its amplitude, and its part of the channels."""
    doppler, range_, value = scatterer[DOPPLER], scatterer[RANGE], work.snapshots[0]
    _read_doppler(scene, work.line, doppler, range_, VALUE)
    _read_range(scene, value, work.line, range_, VALUE)
    length = _respond(scene, work.response, scatterer)
    amplitude, gain = _beam(work.response, value) / length, _noise_gain(scene, doppler, range_)
    scatterer[REAL], scatterer[IMAGINARY] = amplitude.real, amplitude.imag
    scatterer[ENERGY] = (amplitude.real**2 + amplitude.imag**2) * length / gain
    scatterer[LEFT] = _energy(value) / gain - scatterer[ENERGY]
    for m in range(work.response.size):
        part = amplitude * work.response[m]
        vector[2 * m], vector[2 * m + 1] = part.real, part.imag


@leaf
def _count(work: Work, scatterer: Reals, change: int) -> None:
    row = int(np.rint(scatterer[DOPPLER])) % len(work.taken)
    work.taken[row, int(np.rint(2 * scatterer[RANGE]))] += change


@leaf
def _survey(scene: Scene, work: Work, doppler: int, half_bin: int) -> float:
    """The energy left in a cell. Its snapshot is left in `work`."""
    _read_doppler(scene, work.line, float(doppler), 0.5 * half_bin, VALUE)
    _read_range(scene, work.snapshots[0], work.line, 0.5 * half_bin, VALUE)
    energy = _energy(work.snapshots[0]) / _noise_gain(scene, float(doppler), 0.5 * half_bin)
    scene.left[doppler % len(scene.left), half_bin] = energy / work.response.size
    return energy


@leaf
def _search(scene: Scene, work: Work, cells: Integers, found: Reals, count: int, bar: float) -> int:
    """Take one more scatterer from each cell whose best beam tops the clutter by `bar`."""
    for cell in range(len(cells)):
        doppler, range_ = float(cells[cell, 0]), 0.5 * cells[cell, 1]
        energy = _survey(scene, work, cells[cell, 0], cells[cell, 1])
        level = _level(scene, work, doppler, range_)
        if _LARGEST_SHARE * energy < bar * level:
            continue
        beam = _scan(scene, work, doppler, range_, level * _noise_gain(scene, doppler, range_))
        if work.scan[0, beam] < _OFF_THE_GRID * bar:
            continue
        new = found[count]
        new[DOPPLER], new[RANGE], new[BEAM] = doppler, range_, beam
        new[ALONG], new[ACROSS] = scene.beams.directions[beam, 0], scene.beams.directions[beam, 1]
        _step(scene, work, new, level)
        _measure(scene, work, new, work.vectors[count])
        if new[ENERGY] > bar * _level(scene, work, new[DOPPLER], new[RANGE]):
            _put(scene, work, new, work.vectors[count], -1.0)
            _count(work, new, 1)
            count += 1
    return count


@leaf
def _relax(scene: Scene, work: Work, found: Reals, count: int, bar: float, is_last: bool) -> int:
    """Fit each scatterer again, and drop those that no longer top the clutter by `bar`."""
    kept = 0
    for k in range(count):
        one = found[kept]
        for column in range(COLUMNS):
            one[column] = found[k, column]
        level = _level(scene, work, one[DOPPLER], one[RANGE])
        if is_last:
            one[CLUTTER] = _clutter(scene, work, one[DOPPLER], one[RANGE])
        _count(work, one, -1)
        _put(scene, work, one, work.vectors[k], 1.0)
        _step(scene, work, one, level)
        _measure(scene, work, one, work.vectors[kept])
        if one[ENERGY] > bar * level:
            if is_last:
                _find_rival(scene, work, one, level)
            _put(scene, work, one, work.vectors[kept], -1.0)
            _count(work, one, 1)
            kept += 1
    return kept


@leaf
def _find_rival(scene: Scene, work: Work, scatterer: Reals, level: float) -> None:
    """The log odds of the best direction that is a beamwidth or more away."""
    doppler, range_, beams = scatterer[DOPPLER], scatterer[RANGE], scene.beams
    _scan(scene, work, doppler, range_, level * _noise_gain(scene, doppler, range_))
    own = rival = -math.inf
    for g in range(len(beams.directions)):
        if abs(beams.directions[g, 0] - scatterer[ALONG]) < beams.beamwidth:
            own = max(own, work.scan[0, g])
        else:
            rival = max(rival, work.scan[0, g])
    scatterer[RIVAL] = rival - own


@kernel
def fit_scatterers(scene: Scene, work: Work, cells: Integers, bars: Reals, found: Reals) -> int:
    """How many rows of `found` were filled. `cells` are rows of an unfolded Doppler bin and a half
    range bin, strongest first. There is a pass for each of `bars`."""
    count = 0
    for done in range(len(bars)):
        for cell in range(len(cells)):
            _survey(scene, work, cells[cell, 0], cells[cell, 1])
        count = _search(scene, work, cells, found, count, bars[done])
        count = _relax(scene, work, found, count, _TO_STAY * bars[-1], False)
    for cell in range(len(cells)):
        _survey(scene, work, cells[cell, 0], cells[cell, 1])
    return _relax(scene, work, found, count, _TO_STAY * bars[-1], True)
