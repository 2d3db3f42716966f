"""An array's response as the fit of a cluttered region needs it, prepared once for a radar.

A direction is its two parts (p, q) along the array's own axes. On a line, q is 0.
"""

import math
from typing import NamedTuple

import numpy as np

from estimator.array.axes import angles_deg
from estimator.array.geometry import Array
from estimator.array.whitening import Whitening
from estimator.numerics.records import record
from estimator.numerics.types import Complexes, Reals
from estimator.options import Options

P, Q, BEND, BEND_PP, BEND_PQ, BEND_QQ, TWIST, SLOT = range(8)
_ELEVATION_SPREAD = 0.3
"""The prior's standard deviation of sin(elevation): most of a scene lies near the horizon."""
_FIXED = 1e-6
_SCANS_A_BEAM, _WIDEST_STEP = 3.5, 0.25
_OUT_OF_VIEW = 0.05
"""The prior odds of a direction outside the view, against one inside."""


@record
class RadarBeams(NamedTuple):
    phases: Reals
    """Turns of each channel: for a unit of P and of Q; for a unit of curvature, as a quadratic in
    the direction; for its square, along p alone; and for a cycle a loop."""
    gains: Complexes
    """A row for each direction of the scan, or one for all."""
    directions: Reals
    scan: np.ndarray
    """Channels × real and imaginary × directions: conjugate responses of unit length."""
    log_prior: np.ndarray
    horizon: Reals
    """sin(elevation) for a unit of p and of q; and its prior's mean and precision."""
    beamwidth: float
    """In p."""
    period: float
    """Of p, where the two ends of the view look alike; else infinite."""


def in_space(array: Array, p: Reals, q: Reals) -> Reals:
    """Unit vectors."""
    if array.dimensions == 1:
        return array.line_directions(p)
    return np.stack([p, q, np.sqrt((1 - p**2 - q**2).clip(0))], axis=1) @ array.axes


def is_in_view(array: Array, options: Options, p: Reals, q: Reals) -> np.ndarray:
    low, high = options.field_of_view_deg
    if array.dimensions == 1:
        return (p >= math.sin(math.radians(low))) & (p <= math.sin(math.radians(high)))
    azimuth, elevation = angles_deg(in_space(array, p, q))
    bottom, top = options.elevation_view_deg or (-90, 90)
    is_level = (np.abs(elevation - (bottom + top) / 2) <= (top - bottom) / 2) | (bottom == top)
    return is_level & (((azimuth >= low) & (azimuth <= high)) | (options.azimuth_view_deg is None))


def beams_of(array: Array, options: Options) -> RadarBeams:
    axes = array.axes[:2] * [[1], [array.dimensions > 1]]
    places = axes @ array.points.T
    apertures = np.ptp(places, axis=1)
    x, y = np.moveaxis(array.legs @ axes.T, -1, 0)
    bends = [(array.legs**2).sum(axis=2), -x * x, -2 * x * y, -y * y, -array.phase_sign * x**3]
    slots = np.zeros(array.size) if array.slots is None else array.slots / array.slot_count
    # The beat's phase rises with the path, whichever way the positions are mirrored.
    phases = np.array([*(array.phase_sign * places), *(0.5 * b.sum(axis=0) for b in bends), slots])

    horizon = _horizon(array, options, axes[:, 2])
    p, q = _scanned(apertures, horizon)
    gains = _gains(array, np.outer(p, axes[0]) + np.outer(q, axes[1]))
    responses = gains * np.exp(2j * np.pi * (np.outer(p, phases[P]) + np.outer(q, phases[Q])))
    scan = (responses / np.linalg.norm(responses, axis=1, keepdims=True)).conj().T
    log_prior = _direction_prior(horizon, p, q)
    log_prior += np.where(is_in_view(array, options, p, q), 0, math.log(_OUT_OF_VIEW))
    steps = 2 * (places[0] - places[0, 0])
    return RadarBeams(
        np.ascontiguousarray(phases),
        gains,
        np.stack([p, q], axis=1),
        np.ascontiguousarray(np.stack([scan.real, scan.imag], axis=1), np.float32),
        log_prior.astype(np.float32),
        horizon,
        float(1 / apertures[0]),
        2.0 if np.allclose(steps, steps.round(), atol=0.05) else math.inf,
    )


def _direction_prior(horizon: Reals, p: Reals, q: Reals) -> Reals:
    """The log density, up to a constant. The antennas' gain falls as the cosine from ahead."""
    height = horizon[0] * p + horizon[1] * q - horizon[2]
    spread = min(horizon[3], _ELEVATION_SPREAD**-2)
    return 0.5 * np.log((1 - p**2 - q**2).clip(1e-4)) - 0.5 * spread * height**2


def _horizon(array: Array, options: Options, rise: Reals) -> Reals:
    if array.dimensions == 1:
        return np.array([0.0, 1.0, 0.0, _FIXED**-2])
    bottom, top = np.sin(np.radians(options.elevation_view_deg or (-90, 90)))
    spread = _FIXED if bottom == top else _ELEVATION_SPREAD
    return np.array([*rise, np.clip(0, bottom, top), spread**-2])


def _scanned(apertures: Reals, horizon: Reals) -> tuple[Reals, Reals]:
    if horizon[3] > _ELEVATION_SPREAD**-2:
        # The elevation is fixed, so the scan runs along the horizontal alone.
        along = _steps(float(np.abs(horizon[1::-1]) @ apertures))
        p = horizon[2] * horizon[0] + along * horizon[1]
        q = horizon[2] * horizon[1] - along * horizon[0]
    else:
        p, q = (part.ravel() for part in np.meshgrid(*map(_steps, apertures)))
    is_visible = p**2 + q**2 < 1
    return p[is_visible], q[is_visible]


def _steps(aperture: float) -> Reals:
    count = math.ceil(max(_SCANS_A_BEAM * aperture, 1 / _WIDEST_STEP) - 0.5)
    return np.arange(-count, count + 1) / (count + 0.5)


def _gains(array: Array, visible: Reals) -> Complexes:
    gains, response = _whitening(array)[np.newaxis], array.response
    if response is not None and response.gains is not None:
        gains = gains * response.gains
    if response is not None and response.pattern is not None and response.powers is not None:
        terms = np.prod(visible[:, np.newaxis] ** response.powers, axis=-1)
        gains = gains * np.exp(terms @ response.pattern)
    return np.ascontiguousarray(gains)


def _whitening(array: Array) -> Complexes:
    factors = Whitening.of(array).matrix
    return np.ones(array.size, complex) if factors is None else factors
