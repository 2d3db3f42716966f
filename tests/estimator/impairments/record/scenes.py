"""One to three sources on any small array, with a fault. Each gives samples and true directions."""

import numpy as np

from estimator import Array, direction
from tests.estimator.impairments.record.records import noise

NOISE_STD = 0.056


def ring(size):
    return Array.ring(size, 0.2 / np.sin(np.pi / size))


ARRAYS = {
    **{f"line{size}": Array.uniform(size) for size in (4, 5, 6, 8, 16)},
    **{f"ring{size}": ring(size) for size in (5, 8, 12)},
    "panel3x3": Array.panel(3, 3),
    "panel4x4": Array.panel(4, 4),
    "radar2x4": Array.mimo([0, 2], np.arange(4) / 2),
}


def seen(array, towards):
    """Directions in beamwidths, in what the array can see of them."""
    return towards @ array.axes[: array.dimensions].T * array.aperture


def some_angles(rng, array, count):
    is_flat = not array.points[:, 2].any()
    limits = (55, 0) if array.dimensions == 1 else (180, 0) if is_flat else (50, 35)
    return rng.uniform(-1, 1, (2, count)) * np.reshape(limits, (2, 1))


def separated(rng, array, count):
    """Azimuths and elevations a beamwidth apart, or as nearly as there is room for."""
    gap = 1.0
    while True:
        angles = some_angles(rng, array, count)
        places = seen(array, direction(*angles))
        if (np.linalg.norm(places[:, None] - places, axis=2) + np.eye(count)).min() >= gap:
            return angles
        gap *= 0.99


def is_right(array, sources, towards):
    """Every source once and nothing else, each within a quarter of a beamwidth."""
    if len(sources) != len(towards):
        return False
    if array.dimensions == 1:
        found = array.line_directions([source.u for source in sources])
    else:
        found = direction(*np.array([(one.azimuth_deg, one.elevation_deg) for one in sources]).T)
    gaps = np.linalg.norm(seen(array, towards)[:, None] - seen(array, found), axis=2)
    return bool((gaps.min(axis=1) < 0.25).all())


def sound(rng, array, count, length):
    towards = direction(*separated(rng, array, count))
    signals = array.responses(towards) @ noise(rng, count, length)
    return signals + NOISE_STD * noise(rng, array.size, length), towards


def ordinary_errors(rng, array, count, length):
    values, towards = sound(rng, array, count, length)
    decibels, degrees = rng.normal(0, [0.5, 5], (array.size, 2)).T
    return values * (10 ** (decibels / 20) * np.exp(1j * np.radians(degrees)))[:, None], towards


def conjugated(rng, array, count, length, channels=1, turn=1j):
    values, towards = sound(rng, array, count, length)
    rows = rng.permutation(array.size)[:channels]
    values[rows] = turn * values[rows].conj()
    return values, towards


def stepped(rng, array, count, length, channels=1, gain=1.0):
    """The fault begins, or ends, in the middle two fifths of the record."""
    values, towards = sound(rng, array, count, length)
    rows = rng.permutation(array.size)[:channels]
    later = np.arange(length) >= round(rng.uniform(0.3, 0.7) * length)
    step = gain * np.exp(1j * rng.uniform(1, 2 * np.pi - 1))
    values[rows] *= np.where(later == (rng.random() < 0.7), step, 1)
    return values, towards


def centre_spike(rng, array, count, length, level=1.0):
    values, towards = sound(rng, array, count, length)
    return values + level * noise(rng, array.size, 1), towards


def passing_by(rng, array, count, length, beamwidths=0.7):
    """The first source moves; its truth is the middle of its path."""
    angles = separated(rng, array, count)
    path = np.degrees(beamwidths / array.aperture) * np.linspace(-0.5, 0.5, length)
    values = array.responses(direction(angles[0, 0] + path, angles[1, 0] + 0 * path))
    values = values * noise(rng, length) + NOISE_STD * noise(rng, array.size, length)
    towards = direction(*angles)
    return values + array.responses(towards[1:]) @ noise(rng, count - 1, length), towards


def turning(rng, array, count, length, beamwidths=0.7):
    """The array turns under all the sources."""
    angles = separated(rng, array, count)
    path = np.degrees(beamwidths / array.aperture) * np.linspace(-0.5, 0.5, length)
    values = NOISE_STD * noise(rng, array.size, length)
    for azimuth, elevation in angles.T:
        values += array.responses(direction(azimuth + path, elevation + 0 * path)) * noise(
            rng, length
        )
    return values, direction(*angles)


def taking_turns(rng, array, count, length):
    """No fault: one more source than `count`, and the first two are never on together."""
    towards = direction(*separated(rng, array, count + 1))
    waves, later = noise(rng, count + 1, length), np.arange(length) > rng.uniform(0.3, 0.7) * length
    waves[:2] *= [later, ~later]
    return array.responses(towards) @ waves + NOISE_STD * noise(rng, array.size, length), towards


def in_clutter(rng, array, count, length, scatterers=60, decibels=-10):
    """`decibels` is the clutter's whole power over that of one source."""
    values, towards = sound(rng, array, count, length)
    rays = array.responses(direction(*some_angles(rng, array, scatterers) * 1.4))
    rays *= noise(rng, scatterers) * 10 ** (decibels / 20) / np.sqrt(scatterers)
    return values + rays @ noise(rng, scatterers, length), towards
