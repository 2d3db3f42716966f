"""Prints the kernels that estimates of all kinds load after the warm-up, in a fresh process."""

import gc
from contextlib import suppress
from itertools import product

import numpy as np
from numba.core.dispatcher import Dispatcher

from estimator import InputError, warm_up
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
    print([one.__name__ for one, count in before.items() if len(one.signatures) > count])
