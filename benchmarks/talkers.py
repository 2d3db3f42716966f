"""Talkers in rooms, and pyroomacoustics' answers to them. Speech comes from espeak-ng."""

import io
import subprocess
import warnings
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.io import wavfile
from scipy.signal import fftconvolve, resample_poly

from estimator import direction
from tests.cases import FOLDER

RATE = 16_000
MEASURED_ROOM = FOLDER / "sound" / "room.npz"
PEERS = {"SRP-PHAT": "SRP", "NormMUSIC": "NormMUSIC"}
_VOICES = ("en-us", "en-gb+f3", "en-us+m3", "en-gb+f2", "en-us+f4", "en-gb+m7")
_SENTENCES = (
    "The ferry leaves at seven, so please bring your tickets and a warm coat to the harbour.",
    "Nobody had told the gardener that the old pear tree was to be kept for another year.",
    "We measured the long room twice, and all our numbers were wrong by a yard or more.",
    "A quiet engine is worth more than a fast one, when you drive all night in the rain.",
)
_LEAST_APART_DEG = 40


class Scene(NamedTuple):
    positions_m: np.ndarray
    samples: np.ndarray
    azimuth_deg: np.ndarray
    elevation_deg: np.ndarray


@cache
def _spoken(voice: str, sentence: str) -> np.ndarray:
    command = ["espeak-ng", "--stdout", "-v", voice, sentence]
    # Written to a pipe, the WAV header has no true length.
    with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
        rate, wave = wavfile.read(io.BytesIO(subprocess.check_output(command)))
    return resample_poly(wave.astype(float), RATE, rate)


def _heard(rng, responses, snr_db: float, seconds: float) -> np.ndarray:
    """`responses` are talkers × microphones × time. Talkers differ in level by up to 4 dB."""
    length, total = int(seconds * RATE), 0.0
    for response, voice in zip(responses, rng.permutation(_VOICES), strict=False):
        speech = _spoken(str(voice), str(rng.choice(_SENTENCES)))
        speech = np.resize(np.roll(speech, rng.integers(len(speech))), length + RATE // 2)
        wave = fftconvolve(speech[None], response, axes=1)[:, RATE // 2 :][:, :length]
        total = total + wave / np.median(wave.std(axis=1)) * 10 ** rng.uniform(-0.1, 0.1)
    noise_std = np.median(total.std(axis=1)) * 10 ** (-snr_db / 20)
    return total + noise_std * rng.standard_normal(total.shape)


def measured(rng, talkers: int, snr_db: float = 20, seconds: float = 3) -> Scene:
    room = np.load(MEASURED_ROOM)
    chosen = rng.permutation(len(room["azimuth_deg"]))[:talkers]
    responses = room["responses"][chosen].astype(float).transpose(0, 2, 1)
    samples = _heard(rng, responses, snr_db, seconds)
    return Scene(room["positions_m"], samples, room["azimuth_deg"][chosen], np.zeros(talkers))


def simulated(rng, talkers: int, snr_db: float = 20, seconds: float = 3) -> Scene:
    """A ring of 4 to 8, in a room of 4 to 10 m a side that rings for 0.2 to 0.7 s."""
    import pyroomacoustics

    size = rng.uniform([4, 4, 2.5], [10, 8, 4])
    absorption = pyroomacoustics.inverse_sabine(rng.uniform(0.2, 0.7), size)[0]
    material = pyroomacoustics.Material(absorption)
    room = pyroomacoustics.ShoeBox(size, RATE, materials=material, max_order=14)
    count, radius = [(4, 0.032), (6, 0.046), (8, 0.1)][rng.integers(3)]
    positions = radius * direction(np.arange(count) * 360 / count)
    centre = np.append(size[:2] * rng.uniform(0.35, 0.65, 2), rng.uniform(0.8, 1.3))
    room.add_microphone_array((centre + positions).T)
    azimuths, elevations = [], []
    while len(azimuths) < talkers:
        azimuth, elevation = rng.uniform(-180, 180), rng.uniform(0, 25)
        place = centre + rng.uniform(1, 2.5) * direction(azimuth, elevation)
        is_inside = np.all((place > 0.4) & (place < size - 0.4))
        if is_inside and np.all(apart_deg(azimuths, [azimuth]) > _LEAST_APART_DEG):
            room.add_source(place)
            azimuths.append(azimuth)
            elevations.append(elevation)
    room.compute_rir()
    responses = np.zeros((talkers, count, RATE // 2))
    for microphone, talker in np.ndindex(count, talkers):
        response = room.rir[microphone][talker][: RATE // 2]
        responses[talker, microphone, : len(response)] = response
    samples = _heard(rng, responses, snr_db, seconds)
    return Scene(positions, samples, np.array(azimuths), np.array(elevations))


def apart_deg(first, second) -> np.ndarray:
    return np.abs((np.subtract.outer(first, second) + 180) % 360 - 180)


def peer_azimuths(name: str, scene: Scene) -> np.ndarray:
    """Told the count, on a grid of 1° round the horizon, from 300 to 3,500 Hz."""
    import pyroomacoustics

    spectra = pyroomacoustics.transform.stft.analysis(
        scene.samples.T, 512, 256, win=pyroomacoustics.hann(512)
    )
    method = pyroomacoustics.doa.algorithms[PEERS[name]]
    finder = method(scene.positions_m.T, RATE, 512, num_src=len(scene.azimuth_deg))
    finder.locate_sources(spectra.transpose(2, 1, 0), freq_range=[300, 3500])
    return np.degrees(finder.azimuth_recon)
