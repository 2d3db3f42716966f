"""A simulated room with walls, furniture and two people who walk, as a radar records it."""

import math
from pathlib import Path

import numpy as np

from estimator import InputError
from estimator.files.capture import Capture, Mode
from estimator.radar.simulation import Target, simulate_cube
from service.live.described import config_of
from service.live.emulators.card import Words

CONFIGURATION = Path(__file__).with_name("room.cfg")
BOARD = "awr1843"
"""The radar that is emulated when no other is given."""
LAP_SECONDS = 8.0
_NOISE_COUNTS = 12.0
_DEEPEST_M = 7.0


class Room:
    """Each frame's bytes. The people are back where they began after `LAP_SECONDS`."""

    def __init__(self, capture: Capture, seed: int = 0) -> None:
        config, self._generator = config_of(capture), np.random.default_rng(seed)
        self._modes = [capture.mode_of(part) for part in range(len(config.waveforms))]
        self._words = [Words(config, waveform) for waveform in config.waveforms]
        farthest_m = min(mode.estimator.chirp.farthest_m for mode in self._modes)
        is_halved = config.shows_image_band or not config.layout.is_complex
        self._depth_m = min(_DEEPEST_M, (0.35 if is_halved else 0.7) * farthest_m)
        standing = self._walls() + self._furniture()
        self._standing = {mode: self._echoes(mode, standing, 1, 0) for mode in self._modes}

    def frame(self, time_s: float) -> bytes:
        cubes = (
            self._standing[mode] + self._echoes(mode, self.people(time_s), mode.shape[0])
            for mode in self._modes
        )
        parts = zip(self._words, self._modes, cubes, strict=True)
        return b"".join(words.of(as_recorded(cube, mode)) for words, mode, cube in parts)

    def people(self, time_s: float) -> list[Target]:
        """Each walks round an ellipse."""
        targets, rate = [], 2 * math.pi / LAP_SECONDS
        for centre, radii, turning in (
            ((0.42, 0.12), (0.17, 0.12), rate),
            ((0.66, -0.14), (0.12, 0.16), -rate),
        ):
            phase = turning * time_s + 0.7
            place = np.add(centre, np.multiply(radii, (math.cos(phase), math.sin(phase))))
            motion = turning * np.multiply(radii, (-math.sin(phase), math.cos(phase)))
            receding = self._depth_m * float(place @ motion) / math.hypot(*place)
            targets.append(self._target((*place, 0.02), 6.0, receding))
        return targets

    def _walls(self) -> list[Target]:
        along = self._generator.random((3, 60))
        heights = self._generator.uniform(-0.1, 0.1, (3, 60))
        places = [
            *zip(np.ones(60), 0.8 * along[0] - 0.4, heights[0], strict=True),
            *zip(0.15 + 0.85 * along[1], np.full(60, 0.4), heights[1], strict=True),
            *zip(0.15 + 0.85 * along[2], np.full(60, -0.4), heights[2], strict=True),
        ]
        return [self._target(place, self._generator.lognormal(0, 0.7)) for place in places]

    def _furniture(self) -> list[Target]:
        centres = [(0.25, -0.2, -0.04), (0.55, 0.31, 0), (0.88, 0.15, 0.05), (0.38, -0.3, -0.06)]
        places = np.repeat(centres, 5, axis=0) + self._generator.normal(0, 0.01, (20, 3))
        return [self._target(tuple(place), 3.0) for place in places]

    def _target(self, place: tuple[float, ...], size: float, receding: float = 0.0) -> Target:
        """`place` is in depths of the room, and `size` is in counts at the far wall."""
        x, y, z = place
        distance = math.hypot(x, y, z)
        azimuth, elevation = math.degrees(math.atan2(y, x)), math.degrees(math.asin(z / distance))
        # The antennas' gain falls away from ahead.
        amplitude = size * x / distance**3 * np.exp(2j * np.pi * self._generator.random())
        return Target(self._depth_m * distance, receding, azimuth, elevation, amplitude)

    def _echoes(
        self, mode: Mode, targets: list[Target], loops: int, noise_std: float = _NOISE_COUNTS
    ) -> np.ndarray:
        array, chirp = mode.estimator.array, mode.estimator.chirp
        size = {"loops": loops, "samples": mode.shape[2]}
        return simulate_cube(
            array, chirp, targets, noise_std=noise_std, seed=self._generator, **size
        )


def as_recorded(cube: np.ndarray, mode: Mode) -> np.ndarray:
    """Reorders the channels from the transmitters' order to the order in which they fire."""
    if mode.waveform is None or mode.waveform.slot_count == 1:
        return cube
    if (slots := mode.waveform.slots) is None:
        raise InputError("file", "BPM and bursts are not simulated. Give a capture to send.")
    by_transmitter = cube.reshape(len(cube), len(slots), -1)
    return by_transmitter[:, np.argsort(slots)].reshape(cube.shape)
