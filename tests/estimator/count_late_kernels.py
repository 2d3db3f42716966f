"""Prints the kernels that estimates of all kinds load after the warm-up, in a fresh process."""

import gc
from contextlib import suppress
from itertools import product

import numpy as np
from numba.core.dispatcher import Dispatcher

from estimator import Array, InputError, direction, estimate, estimate_frame, warm_up
from estimator.methods import METHODS
from tests.estimator.signals import half_waves, received, run

OPTIONS = [
    {},
    {"signal_model": "positive", "noise_std": 1, "refine": False},
    {"field_of_view_deg": (0, 60), "sources": 1},
]

if __name__ == "__main__":
    warm_up()
    before = {one: len(one.signatures) for one in gc.get_objects() if isinstance(one, Dispatcher)}
    line = half_waves(8)
    for snapshots, u in product((1, 3, 50), ([0.4], [-0.3, 0.4])):
        data = received(line, u, snapshots=snapshots)
        scrambled, dead = data[[3, 0, 6, 1, 7, 2, 5, 4]], (data.T * (line != 1)).T
        forms = (data, np.asfortranarray(data), scrambled, dead, 0 * data)
        for samples, method, options in product(forms, METHODS, OPTIONS):
            with suppress(InputError):
                run(line, samples, ["spectrum"], method=method, **options)
    radar = Array.mimo([[0, 0, 0], [0, 2, 0.5]], line[:4], slots=[1, 0], wavelength_m=0.004)
    for array, snapshots in product((Array.ring(7, 0.6), Array(radar.points**1.1), radar), (1, 30)):
        data = (
            array.responses(direction([10, 50], 20)) @ received(line[:2], [], 1, 30)[:, :snapshots]
        )
        for method, view in product(("taylor2", "ml", "music"), (None, (20, 20), (0, 10))):
            with suppress(InputError):
                told = {"range_m": 1} if array is radar else {}
                estimate(
                    array, data, method=method, elevation_view_deg=view, include="spectrum", **told
                )
        estimate_frame(array, data.T, doppler=0.1)
    after = [one for one in gc.get_objects() if isinstance(one, Dispatcher)]
    print([one.__name__ for one in after if len(one.signatures) > before.get(one, 0)])
