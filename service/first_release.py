"""The seconds that the first release expected an estimate to take. These figures never change.

What that release admitted stays admitted, though an estimate now does more. So a request that it
would have understood is checked by the lower of its figure and today's.
"""

import math
from collections.abc import Sequence
from functools import cache

from estimator import Array, Estimator
from estimator.wire.batch import item_uses, matrix_samples

_SPARSE = ("lasso", "neighbor", "taylor1", "taylor2")
_OTHERS = ("bartlett", "capon", "music", "root_music", "esprit", "ml")


def estimate_seconds(estimator: Estimator, snapshots: int) -> float:
    """For far sources. Infinite for an array or a method that it did not know."""
    array, options, cells = estimator.array, estimator.options, estimator.grid_size
    later = (array.response, array.noise_covariance, array.slots, array.receivers)
    is_known = array.dimensions == 1 and all(part is None for part in later)
    if not (is_known and options.method in _SPARSE + _OTHERS):
        return math.inf
    sensors, components = array.size, min(snapshots, array.size)
    sources = max(options.sources or 0, 2 + min(sensors / 16, 6))
    if options.method in _SPARSE:
        method = 3e-8 * (sensors if snapshots == 1 else _lags(array)) * cells * (1 + sources / 8)
        method *= 1000 if options.solver == "reference" else 1
        method *= 4 if options.mu is not None or options.method != "taylor2" else 1
    else:
        method = 1e-9 * sensors * (components * cells + sensors**2)
    scan = 1e-8 * (sensors + sources) * array.aperture * (sources + min(components, 12))
    newton = 2e-8 * sensors * sources * (sources + components)
    compression = 1e-9 * sensors * components * (snapshots + 10 * components)
    return 2e-4 + method + sources * (scan + newton) * (1 + (sources / 32) ** 2) + compression


def item_seconds(estimator: Estimator, items: Sequence[object]) -> list[float]:
    if any(near for _, near in item_uses(estimator, list(items))):
        return [math.inf]
    seconds, sensors = cache(estimate_seconds), estimator.array.size
    return [seconds(estimator, max(1, matrix_samples(item) // sensors)) for item in items]


def _lags(array: Array) -> float:
    pairs = array.size * (array.size - 1) / 2 + 1
    quarters = 4 * (array.positions - array.positions[0])
    on_lattice = abs(quarters - quarters.round()).max() < 1e-9
    return min(pairs, 3 * array.aperture + 1) if on_lattice else pairs
