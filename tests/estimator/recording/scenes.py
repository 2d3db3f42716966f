"""Bands of stations on a ring of five antennas, and sounds on a ring of six microphones."""

import numpy as np

from estimator import Array, direction, estimate_recording

RATE, CENTRE = 2.4e6, 433e6
RING = Array.ring(5, 0.34, frequency_hz=CENTRE)
MICROPHONES = 0.046 * direction(np.arange(6) * 60)


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def station(rng, length, azimuth, offset, width, in_band_db, array=RING):
    """`offset` and `width` are fractions of the rate; the level is over unit noise in its band."""
    wave = np.fft.ifft(noise(rng, length) * (abs(np.fft.fftfreq(length) - offset) < width / 2))
    wave *= np.sqrt(width) * 10 ** (in_band_db / 20) / wave.std()
    return array.responses(direction(azimuth) * (1 + offset * RATE / CENTRE)) * wave


def busy_band(rng, count=6, length=16384):
    azimuths = rng.uniform(0, 360) + 360 / count * (np.arange(count) + rng.uniform(0, 0.5, count))
    offsets = rng.permutation(np.linspace(-0.4, 0.4, 16))[:count]
    stations = zip(azimuths, offsets, strict=True)
    waves = [station(rng, length, *one, 0.01, rng.uniform(20, 35)) for one in stations]
    return sum(waves) + noise(rng, 5, length), azimuths


def faint_station(rng, length=65536):
    azimuth, floors = rng.uniform(-180, 180), 10 ** (rng.normal(0, 1, (5, 1)) / 20)
    wave = station(rng, length, azimuth, rng.uniform(-0.4, 0.4), 0.005, 10)
    return wave + floors * noise(rng, 5, length), [azimuth]


def passing_by(rng, length=1000):
    """A moving source's samples, and its azimuth in the middle of each tenth of them."""
    track = rng.uniform(-180, 180) + np.linspace(-20, 20, length)
    samples = RING.responses(direction(track)) * noise(rng, length) + 0.1 * noise(rng, 5, length)
    return samples, track.reshape(10, -1).mean(axis=1)


def sound(wave, azimuth, elevation=20, positions=MICROPHONES, rate=16000):
    early = positions @ direction(azimuth, elevation) / 343
    turns = np.exp(2j * np.pi * np.outer(early, np.fft.rfftfreq(len(wave), 1 / rate)))
    return np.fft.irfft(np.fft.rfft(wave) * turns, len(wave))


def syllables(rng, length=16000):
    return rng.standard_normal(length) * np.repeat(rng.random(length // 800) ** 4, 800)


def two_talkers(rng):
    heard = sound(syllables(rng), -100) + sound(syllables(rng), 40)
    return heard + 0.01 * rng.standard_normal(heard.shape)


def on_the_ring(samples, **keywords):
    return estimate_recording(RING, samples, RATE, **keywords)


def apart(first, second):
    return abs((np.subtract(first, second) + 180) % 360 - 180)


def is_right(result, azimuths, within=5):
    found = result.points["azimuth_deg"]
    nearest = apart(np.reshape(azimuths, (-1, 1)), found).min(axis=1, initial=180)
    return len(found) == len(azimuths) and bool(nearest.max() < within)
