"""What is measured of each fitted scatterer, with its error bars."""

import numpy as np

from estimator.array.axes import angles_deg
from estimator.numerics.types import Reals
from estimator.radar.clutter import fit
from estimator.radar.clutter.beams import P, Q, in_space
from estimator.radar.clutter.confidence import Evidence
from estimator.radar.clutter.prepared import Radar
from estimator.radar.clutter.scatterers import cells_of
from estimator.radar.clutter.taps import STEPS, taps_of
from estimator.radar.detections import Detections
from estimator.radar.frame_result import Columns
from estimator.reporting.report import bearing_of

_WIDER, _MOST_AVERAGED = 2.2, 8
"""Clutter is a few unresolved echoes. It moves an angle by this many times what white noise would,
and more channels than this do not average it further."""
_STANDING_SIGMAS = 3.5


def directions(radar: Radar, rows: Reals, seen: Evidence) -> Columns:
    array, beams = radar.array, radar.beams
    p, q = rows[:, fit.ALONG], rows[:, fit.ACROSS]
    scanned = beams.directions[rows[:, fit.BEAM].astype(int)].T
    # Fisher's information of one snapshot in white clutter, and the prior's on elevation.
    spread = (2 * np.pi) ** 2 * np.cov(beams.phases[[P, Q]], bias=True)
    clutter = _WIDER**2 * (seen.clutter - seen.noise).clip(0) / min(seen.channels, _MOST_AVERAGED)
    weight = 2 * seen.power / (clutter + seen.noise / seen.channels)
    prior = beams.horizon[3] * np.outer(beams.horizon[:2], beams.horizon[:2])
    covariance = np.linalg.inv(weight[:, np.newaxis, np.newaxis] * spread + prior)
    learnt = array.response.angle_errors_deg if array.response else (0.0, 0.0)

    def std_deg(gradient: Reals, axis: int) -> Reals:
        variance = np.einsum("ka,kab,kb->k", gradient, covariance, gradient).clip(0)
        return np.hypot(np.degrees(np.sqrt(variance)), learnt[axis]).clip(0, 90)

    if array.dimensions == 1:
        slope = np.outer(seen.ahead.clip(1e-6) ** -0.5, [1, 0])
        angle = np.degrees(np.arcsin(p))
        return {"angle_deg": angle, "u": p, "std_deg": std_deg(slope, 0), "unrefined_u": scanned[0]}
    towards = in_space(array, p, q)
    x, y, z = towards.T[..., np.newaxis]
    tilt = np.stack([p, q], axis=1) / np.sqrt(seen.ahead.clip(1e-6))[:, np.newaxis]
    dx, dy, dz = (array.axes[:2, k] - tilt * array.axes[2, k] for k in range(3))
    azimuth, elevation = angles_deg(towards)
    level = (1 - z**2).clip(1e-6)
    return {
        "angle_deg": np.degrees(np.arcsin(y[:, 0].clip(-1, 1))),
        "u": y[:, 0],
        "std_deg": std_deg(dy / np.sqrt((1 - y**2).clip(1e-6)), 0),
        "unrefined_u": in_space(array, *scanned)[:, 1],
        "azimuth_deg": azimuth,
        "elevation_deg": elevation,
        "bearing_deg": bearing_of(azimuth),
        "azimuth_std_deg": std_deg((x * dy - y * dx) / level, 0),
        "elevation_std_deg": std_deg(dz / np.sqrt(level), 1),
    }


def amplitudes(radar: Radar, found: Detections, rows: Reals, seen: Evidence) -> Columns:
    amplitude = (rows[:, fit.REAL] + 1j * rows[:, fit.IMAGINARY]) * found.scale * radar.gain
    snr_db = 10 * np.log10(seen.power / seen.noise)
    return {"power": np.abs(amplitude) ** 2, "snr_db": snr_db, "amplitude": amplitude}


def dopplers(found: Detections, rows: Reals, seen: Evidence) -> Reals:
    """In bins. A Doppler within the noise of zero is set to zero, as most of a scene is static."""
    doppler, gains = rows[:, fit.DOPPLER], taps_of(found.map.doppler).noise[0, STEPS // 2]
    variance = gains[1] / gains[0] * seen.noise / (2 * seen.channels * seen.power)
    if found.map.doppler.removes_mean:
        return doppler
    return np.where(doppler**2 < _STANDING_SIGMAS**2 * variance, 0.0, doppler)


def snapshots(found: Detections, leaders: Reals) -> np.ndarray:
    """Each detection's cell, in a sample's units."""
    map_, places = found.map, leaders[:, [fit.DOPPLER, fit.RANGE]].T
    factors = np.full(len(leaders), found.scale, complex)
    for axis, place in zip((map_.doppler, map_.range), places, strict=True):
        nearest = np.rint(place).astype(int)
        factors *= axis.centring(nearest) / axis.gain(place - nearest)
    rows, columns = cells_of(map_, leaders)
    return map_.spectrum[rows, :, columns] * factors[:, np.newaxis]
