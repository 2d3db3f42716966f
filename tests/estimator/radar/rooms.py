"""Cluttered scenes, as a TDM-MIMO radar's cubes; a plain FFT chain; and the score of a cloud."""

from dataclasses import dataclass

import numpy as np

from estimator import Array, Chirp, direction

CARRIER_HZ, CHIRP_SECONDS = 78e9, 50e-6
_ROW = [[0, 0.5 * place, 0] for place in range(4)]
_ANTENNAS = {
    "1×8": ([0], np.arange(8) / 2),
    "2×4": ([0, 2], _ROW),
    "3×4": ([[0, 0, 0], [0, 2, 0], [0, 1, 0.5]], _ROW),
    "3×4 line": ([0, 2, 4], _ROW),
    "4×4 panel": ([[0, 0, 0], [0, 2, 0], [0, 0, 0.5], [0, 2, 0.5]], _ROW),
    "4×8": ([0, 8, 4, 12], np.arange(8) / 2),
    "8×8": (4 * np.arange(8), np.arange(8) / 2),
}
RADARS = {
    name: Array.mimo(
        sending, hearing, slots=range(len(sending)), frequency_hz=CARRIER_HZ, phase_sign=-1
    )
    for name, (sending, hearing) in _ANTENNAS.items()
}
NOISE_STD = 0.02


def gaussian(generator, *shape):
    return generator.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def _surface(generator, count, corner, first, second, size):
    places = corner + generator.random((count, 2)) @ np.array([first, second], float)
    return np.c_[places, np.zeros(count), np.full(count, size)]


def _body(generator, count, centre, spread, speed, sway, size):
    places = centre + generator.normal(0, spread, (count, 3))
    return np.c_[places, speed * (1 + sway * generator.uniform(-1, 1, count)), np.full(count, size)]


def office(generator, walkers=2):
    """Walls, a floor, furniture and people: rows of x, y, z, radial speed and size."""
    uniform = generator.uniform
    depth, left, right = uniform(4, 8), uniform(1.2, 3.5), -uniform(1.2, 3.5)
    count, rough = int(uniform(60, 200)), uniform(0.15, 0.35)
    parts = [
        _surface(generator, count, [depth, right, -0.6], [0, left - right, 0], [0, 0, 1.2], rough),
        _surface(generator, count, [0.6, left, -0.6], [depth - 0.6, 0, 0], [0, 0, 1.2], rough),
        _surface(generator, count, [0.6, right, -0.6], [depth - 0.6, 0, 0], [0, 0, 1.2], rough),
        _surface(generator, count, [1, right, -1.1], [depth - 1, 0, 0], [0, left - right, 0], 0.07),
    ]
    for walks in [False] * int(uniform(3, 10)) + [True] * walkers:
        centre = [uniform(1, depth - 0.4), uniform(right + 0.3, left - 0.3), uniform(-0.2, 0.2)]
        speed = walks * generator.choice([-1, 1]) * uniform(0.4, 1.4)
        size = 0.25 if walks else uniform(0.2, 0.9)
        parts.append(
            _body(generator, int(uniform(4, 14)), centre, [0.1, 0.1, 0.2], speed, 0.6, size)
        )
    for _ in range(2 * walkers):  # Small things that move on their own, down to the noise.
        centre = [uniform(1, depth), uniform(right, left), uniform(-0.5, 0.5)]
        parts.append(_body(generator, 1, centre, 0, uniform(-4, 4), 0, 10 ** uniform(-2, -0.5)))
    return np.concatenate(parts)


def still_office(generator):
    return office(generator, walkers=0)


def office_with_a_reflector(generator):
    place = [generator.uniform(1, 3), generator.uniform(-1, 1), 0]
    return np.concatenate([office(generator), _body(generator, 1, place, 0, 0, 0, 8)])


def street(generator):
    """A rail, a hedge, the road, poles, parked cars, and cars that pass."""
    uniform = generator.uniform
    left, right = uniform(4, 9), -uniform(2.5, 6)
    parts = [
        _surface(generator, 120, [2, left, -0.2], [45, 0, 0], [0, 0, 0.5], 3),
        _surface(generator, 300, [2, right, -0.5], [45, 0, 0], [0, -3, 2], 1.5),
        _surface(generator, 200, [2, right, -0.6], [30, 0, 0], [0, left - right, 0], 0.3),
    ]
    for _ in range(8):
        centre = [uniform(4, 45), generator.choice([left + 1, right]), 0.5]
        parts.append(_body(generator, 1, centre, 0.1, 0, 0, 15))
    for speed in (0, 0, 0, uniform(-6, 6), uniform(-6, 6)):
        centre = [uniform(6, 40), uniform(right + 1, left - 1), 0.2]
        parts.append(_body(generator, 8, centre, [0.9, 0.5, 0.25], speed, 0.01, 8))
    return np.concatenate(parts)


@dataclass
class Room:
    array: Array
    chirp: Chirp
    cube: np.ndarray
    range_m: np.ndarray
    u: np.ndarray
    velocity_mps: np.ndarray
    power: np.ndarray
    """This and the three above hold a value for each scatterer."""

    @property
    def bins(self):
        """In metres, and in metres a second."""
        loops, _, samples = self.cube.shape
        return self.chirp.farthest_m / samples, self.array.wavelength_m / (
            2 * self.chirp.loop_seconds * loops
        )

    def _near(self, range_m, velocity_mps, bins):
        in_range = np.abs(range_m[:, None] - self.range_m) < bins * self.bins[0]
        return in_range & (np.abs(velocity_mps[:, None] - self.velocity_mps) < bins * self.bins[1])

    def judge(self, points):
        """Whether each point is true, and whether each prominent scatterer has a point.

        A point is true within 1.5 bins and a quarter of a beamwidth of a scatterer that is within
        15 dB of its cell's strongest. A scatterer is prominent if it is within 10 dB of that, and
        15 dB over the noise.
        """
        level = self.power / (self._near(self.range_m, self.velocity_mps, 1) * self.power).max(
            axis=1
        )
        snr = self.power * self.cube[:, 0].size / 2.25 / NOISE_STD**2
        hits = self._near(points["range_m"], points["velocity_mps"], 1.5)
        hits &= np.abs(points["u"][:, None] - self.u) < self.array.beamwidth / 4
        return hits[:, level > 0.03].any(axis=1), hits[:, (level > 0.1) & (snr > 30)].any(axis=0)


def room(
    seed,
    radar="2×4",
    furnish=office,
    loops=32,
    speed=0.0,
    echoes=0.15,
    diffuse=0.0,
    gain_error=0.08,
    samples=256,
):
    """`speed` is the radar's own, straight ahead. `echoes` is the size of multiple bounces, and
    `diffuse` that of the reverberation with no bearing, each over a usual scatterer's size."""
    generator, array = np.random.default_rng(seed), RADARS.get(radar, radar)
    scatterers, wavelength, slots = furnish(generator), array.wavelength_m, array.slot_count
    places, ranges = scatterers[:, :3], np.linalg.norm(scatterers[:, :3], axis=1)
    farthest = 1.25 * ranges.max()
    chirp = Chirp(
        slope_hz_per_s=299_792_458 * 3e6 / farthest,
        sample_rate_hz=6e6,
        loop_seconds=slots * CHIRP_SECONDS,
    )
    ahead = places[:, 0] / ranges
    sizes = scatterers[:, 4] * generator.lognormal(0, generator.uniform(0.5, 0.9), len(ranges))
    amplitudes = sizes * ahead / ranges**2 * np.exp(2j * np.pi * generator.random(len(ranges)))
    velocities = scatterers[:, 3] - speed * ahead

    # An echo of several bounces leaves towards one scatterer and returns from another.
    out, back = generator.integers(len(ranges), size=(2, 1200))
    far = (ranges[out] + ranges[back] + np.linalg.norm(places[out] - places[back], axis=1)) / 2
    out, back, far = (part[far < 0.95 * farthest] for part in (out, back, far))
    size = echoes * generator.uniform(0.7, 1.4) * np.median(scatterers[:, 4])
    every = np.arange(len(ranges))
    out, back, paths = np.r_[every, out], np.r_[every, back], np.r_[ranges, far]
    amplitudes = np.r_[amplitudes, size * gaussian(generator, len(far)) / far**2]

    def leg(antennas, which):
        longer = (
            np.linalg.norm(places / wavelength - antennas[:, None], axis=2) - ranges / wavelength
        )
        gains = 1 + gain_error / np.sqrt(2) * gaussian(generator, len(antennas), 1)
        return (gains * np.exp(2j * np.pi * longer))[:, which].astype(np.complex64)

    times = CHIRP_SECONDS * np.arange(loops * slots).reshape(loops, slots, 1)
    moved = (
        np.exp(2j * np.pi * times * (velocities[out] + velocities[back]) / wavelength) * amplitudes
    )
    sent = moved.astype(np.complex64) * leg(array.transmitters, out)
    channels = (sent[:, :, None] * leg(array.receivers, back)).reshape(loops, array.size, -1)
    fast_time = np.arange(samples) - samples / 2
    cube = channels @ np.exp(2j * np.pi * np.outer(paths / farthest, fast_time)).astype(
        np.complex64
    )
    if diffuse:
        cube += (
            diffuse * np.median(scatterers[:, 4]) * _diffuse(generator, array, farthest, samples)
        )
    leakage = 0.5 * gaussian(generator, array.size, 1) * np.exp(2.6j * np.pi * fast_time / samples)
    cube += leakage + NOISE_STD * gaussian(generator, *cube.shape)
    return Room(
        array,
        chirp,
        cube,
        ranges,
        places[:, 1] / ranges,
        velocities,
        sizes**2 * ahead**2 / ranges**4,
    )


def _diffuse(generator, array, farthest, samples):
    """Channels × samples: eight standing echoes a range bin, each by two bearings of its own."""
    far = generator.uniform(0.12, 0.9, 6 * samples) * farthest
    out, back = (
        np.exp(
            -2j
            * np.pi
            * antennas
            @ direction(*generator.uniform([-65, -25], [65, 25], (len(far), 2)).T).T
        )
        for antennas in (array.transmitters, array.receivers)
    )
    channels = (
        (out[:, None] * back).reshape(array.size, -1) * gaussian(generator, len(far)) / far**2
    )
    return channels @ np.exp(2j * np.pi * np.outer(far / farthest, np.arange(samples)))


def fft_chain(array, chirp, cube):
    """Peaks 12 dB over the map's median, each with its strongest beam and any within 3 dB of it."""
    loops, _, samples = cube.shape
    windows = [np.hanning(size + 2)[1:-1] for size in (loops, samples)]
    cells = np.fft.fft2(cube * np.outer(*windows)[:, None], axes=(0, 2))
    power = (np.abs(cells) ** 2).sum(axis=1)
    is_peak = (power > 16 * np.median(power)) & (np.arange(samples) > 4)
    for axis in (0, 1):
        is_peak &= (power >= np.roll(power, 1, axis)) & (power >= np.roll(power, -1, axis))
    rows, columns = is_peak.nonzero()
    doppler, u = np.fft.fftfreq(loops)[rows], np.linspace(-1, 1, 512, endpoint=False)
    is_level = array.points[:, 2] == array.points[0, 2]
    snapshots = (cells[rows, :, columns] * array.slot_phases(doppler).conj().T)[:, is_level]
    steering = np.exp(-2j * np.pi * array.phase_sign * np.outer(array.points[is_level, 1], u))
    beams = np.abs(snapshots @ steering) ** 2
    is_top = (beams > np.roll(beams, 1, 1)) & (beams > np.roll(beams, -1, 1))
    peaks, tops = (is_top & (2 * beams >= beams.max(axis=1, keepdims=True, initial=0))).nonzero()
    return {
        "range_m": columns[peaks] * chirp.farthest_m / samples,
        "u": u[tops],
        "velocity_mps": doppler[peaks] * array.wavelength_m / (2 * chirp.loop_seconds),
    }
