"""The scatterers of a surveyed map: the arrays that the compiled fit works on."""

import numpy as np

from estimator.array.geometry import Array
from estimator.numerics.types import Integers, Reals
from estimator.options import Options
from estimator.radar.axis import hann_axis
from estimator.radar.clutter import fit
from estimator.radar.clutter.cells import StrongCells, sidelobe_power
from estimator.radar.clutter.prepared import Radar
from estimator.radar.clutter.survey import Survey
from estimator.radar.clutter.taps import taps_of
from estimator.radar.clutter.waves import best_waves
from estimator.radar.range_doppler import RangeDoppler

_BARS = np.array([6.0, 4.5])
"""For each pass, what a beam of eight channels must top the clutter by. Clutter alone does so in
about one cell of ten, so that all which might be real is fitted, and the confidence decides."""
_BAR_A_LOG_CHANNEL = 3.0
"""More channels make more beams for clutter to top the bar in, and resolve more of its echoes."""
_GHOST_SHARE = 0.5
"""Of the energy in an array's errors, the most that one beam gathers. A MIMO array's errors repeat
with its transmitters and receivers, so they make few ghosts, and strong ones."""
_UNSEARCHED = 4.0
"""A cell that is not searched counts as clutter up to this many times its floor. What it holds
beyond that is the skirt of a cell that is."""
_FIRST_SIDELOBE = 0.05
"""In amplitude: Hann's is -31.5 dB, and the fit's sharper filters raise it to about -26."""
_SIDELOBE_BINS = (1.8, 3.2)
_AROUND = np.array([-3, -2, 2, 3])
_NOISE_SIGMAS = 2.5
_LEAST_OWN_SHARE = 0.4
"""Of a faint scatterer's amplitude, at least this must be the sidelobe's for it to count as one."""


def scatterers(radar: Radar, map_: RangeDoppler, survey: Survey) -> Reals:
    """A row for each, with the columns of `fit`."""
    channels, floor = radar.array.size, _floor(radar, map_, survey.cells)
    scene = fit.Scene(
        _centred(radar, map_),
        np.minimum(map_.power, _UNSEARCHED * floor).repeat(2, axis=1),
        floor,
        taps_of(map_.doppler),
        taps_of(map_.range),
        radar.beams,
        radar.wavelengths(map_.range.size),
    )
    places = np.stack([survey.dopplers, 2 * survey.cells.columns], axis=1).repeat(2, axis=0)
    places[1::2, 1] += 1
    found = np.empty((len(_BARS) * len(places), fit.COLUMNS))
    work = fit.Work(
        np.empty(2 * fit.RANGE_TAPS * channels, np.float32),
        np.empty((3, 2 * channels), np.float32),
        np.empty(channels, complex),
        np.empty((2, len(radar.beams.directions)), np.float32),
        np.empty((len(found), 2 * channels), np.float32),
        np.zeros(scene.left.shape, np.int16),
    )
    bars = _BARS + _BAR_A_LOG_CHANNEL * np.log(max(channels / 8, 1))
    found = found[: fit.fit_scatterers(scene, work, places, bars, found)]
    # The fit subtracts a scatterer's main lobe alone, and so may find its sidelobes.
    leaked = sidelobe_power(map_, *cells_of(map_, found))
    found = found[found[:, fit.ENERGY] > channels * leaked]
    return found[~_is_first_sidelobe(radar, map_, survey.cells.noise, found)]


def _is_first_sidelobe(radar: Radar, map_: RangeDoppler, noise: Reals, found: Reals) -> np.ndarray:
    """Those that lie in range on the first sidelobe of another with their direction, and that are
    no higher than it and the noise together."""
    (rows, columns), amplitudes = cells_of(map_, found), np.sqrt(found[:, fit.ENERGY])
    over_noise = amplitudes - _NOISE_SIGMAS * np.sqrt(noise[columns])
    least = np.maximum(over_noise, _LEAST_OWN_SHARE * amplitudes) / _FIRST_SIDELOBE
    # The map rules out most of them, which spares comparing every pair.
    around = map_.power[rows[:, np.newaxis], (columns[:, np.newaxis] + _AROUND) % map_.range.size]
    weak = np.flatnonzero(least**2 < 2 * radar.array.size * around.max(axis=1, initial=0))
    ranges = np.abs(found[weak, fit.RANGE, np.newaxis] - found[:, fit.RANGE])
    is_pair = (ranges > _SIDELOBE_BINS[0]) & (ranges < _SIDELOBE_BINS[1])
    one, other = np.nonzero(is_pair & (least[weak, np.newaxis] < amplitudes))
    gaps = found[weak[one]] - found[other]
    is_alike = np.hypot(gaps[:, fit.ALONG], gaps[:, fit.ACROSS] / 2) < radar.array.beamwidth / 2
    is_alike &= np.abs(gaps[:, fit.DOPPLER]) < 1
    result = np.zeros(len(found), bool)
    result[weak[one[is_alike]]] = True
    return result


def cells_of(map_: RangeDoppler, found: Reals) -> tuple[Integers, Integers]:
    """The row and the column nearest to each scatterer."""
    rows, columns = np.rint(found[:, [fit.DOPPLER, fit.RANGE]]).astype(int).T
    return rows % map_.doppler.size, columns % map_.range.size


def fit_nothing() -> None:
    """For `warm_up`: calls the kernels with no cube, which spares importing SciPy's FFT."""
    radar, none = Radar(Array.uniform(4, wavelength_m=1), Options(), 1.0), np.empty(0, np.int64)
    spectrum, power = np.zeros((1, 4, 16), np.complex64), np.zeros((1, 16), np.float32)
    map_ = RangeDoppler(hann_axis(1, False), hann_axis(16, True), spectrum, power, 4)
    cells = StrongCells(none, none, none > 0, np.ones(16), np.empty(0), False)
    scatterers(radar, map_, Survey(cells, none, none, np.ones((1, 16)), 0.0, False, False))
    best_waves(radar.beams, spectrum[:, :, 0], 4)


def _floor(radar: Radar, map_: RangeDoppler, cells: StrongCells) -> np.ndarray:
    """The noise; and in a beam, the ghosts of the array's errors and other cells' sidelobes."""
    gathered = _GHOST_SHARE * radar.array.size
    floor = map_.power * np.float32(gathered * radar.options.calibration_error**2)
    floor += cells.noise.astype(np.float32)
    floor[cells.rows, cells.columns] += 0.5 * gathered * cells.leaked
    return floor


def _centred(radar: Radar, map_: RangeDoppler) -> np.ndarray:
    """The corrected spectrum, as `fit.Scene` takes it."""
    (loops, channels, bins), margin = map_.spectrum.shape, fit.MARGIN
    cells = np.empty((loops, bins + 2 * margin, channels), np.complex64)
    cells[:, margin:-margin] = map_.spectrum.transpose(0, 2, 1)
    cells[:, :margin] = cells[:, bins : bins + margin]
    cells[:, -margin:] = cells[:, margin : 2 * margin]
    factors = map_.range.centring(np.arange(-margin, bins + margin)).astype(np.complex64)
    if radar.correction.ndim == 1:
        cells *= np.outer(factors, radar.correction)
    else:
        cells = radar.corrected(cells) * factors[:, np.newaxis]
    cells = cells.reshape(loops, -1)
    cells *= map_.doppler.centring(np.arange(loops)).astype(np.complex64)[:, np.newaxis]
    return cells.view(np.float32)
