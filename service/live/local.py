"""Frames answered in this process."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from estimator import Array, InputError, estimate_recording
from estimator.files.capture import Mode
from estimator.radar.capture import frame_reply
from estimator.radar.simulation import Target, simulate_cube
from service.live.feed import Cube, Frame
from service.live.pipeline import UnansweredError


class Local:
    def answer(self, frame: Frame, more: Collection[Any]) -> dict[str, Any]:
        if isinstance(data := frame.data, Cube):
            include = {*data.mode.setup.include, *more} - {"spectrogram"}
            estimator = data.mode.estimator
            return frame_reply(estimator, frame.number, data.samples, frame.caveats, include)
        try:
            return data.opened.answer(*{"spectrogram"}.intersection(more)).to_dict()
        except InputError as error:
            if error.field != "samples":
                raise
            raise UnansweredError(error.message) from None


def warm_up_cubes(modes: Iterable[Mode]) -> None:
    """Loads the kernels, so that the first frames do not wait for them."""
    for mode in modes:
        estimator, (loops, _, samples) = mode.estimator, mode.shape
        targets = [Target(estimator.chirp.farthest_m / 5, 0, azimuth) for azimuth in (-20, 25)]
        cube = simulate_cube(
            estimator.array, estimator.chirp, targets, loops=loops, samples=samples, seed=0
        )
        frame_reply(estimator, 0, cube, [])


def warm_up_bearings() -> None:
    """As `warm_up_cubes`. The array's size in wavelengths is not known before the first frame."""
    ring = Array.ring(5, 0.35)
    noise = np.random.default_rng(0).standard_normal((6, 256, 2)) @ [1, 1j]
    estimate_recording(ring, noise[0] + 0.1 * noise[1:], 1.0)
