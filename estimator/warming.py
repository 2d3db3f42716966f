"""Compiling every kernel, or loading it from the cache, so that no later estimate waits."""

import gc

import numpy as np

from estimator.array.axes import direction
from estimator.array.geometry import Array
from estimator.detection.preparation import Preparation
from estimator.numerics import cold, compiler
from estimator.numerics.cache import NotCompiledError
from estimator.options import Options
from estimator.pipeline import Estimator, estimate
from estimator.radar.clutter.scatterers import fit_nothing
from estimator.radar.frame import estimate_frame
from estimator.sparse.dictionary import NO_DICTIONARY
from estimator.sparse.readout import read_out

# The compiler makes objects by the million, and collecting as often as usual takes 7% of its time.
_OBJECTS_BETWEEN_COLLECTIONS, _COLLECTIONS_OF_THE_YOUNG = 200_000, 1000


def warm_up() -> None:
    """Load every kernel, so that no later estimate waits.

    Those not in the cache are compiled, by one process at a time. That takes minutes, once.

    Examples
    --------
    >>> warm_up()
    """
    if not load_kernels():
        with compiler.turn():
            compile_kernels()


def load_kernels() -> bool:
    """False, and soon, if some kernel is not in the cache."""
    try:
        with cold.acting("refuse"):
            _call_every_kernel()
    except NotCompiledError:
        return False
    cold.process.waits = True
    return True


def compile_kernels() -> None:
    """For the holder of the cache's lock."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, _COLLECTIONS_OF_THE_YOUNG)
    try:
        with cold.acting("compile"):
            _call_every_kernel()
    finally:
        gc.set_threshold(*thresholds)
    cold.process.waits = True


def _call_every_kernel() -> None:
    """The pass is one kernel whatever the array; the rest are those that Python calls too."""
    line, panel = Array.uniform(8), Array.panel(3, 3)
    signals = np.array([[1, 1j, -1], [1, 1, 1j]])
    snapshots = line.steering([-0.4, 0.3]) @ signals
    estimate(line, snapshots[:, 0] * (np.arange(8) != 3), sources=2)
    estimate(line, snapshots, method="bartlett", spatial_smoothing=2, include="spectrum")
    estimate(panel, panel.responses(direction([10, 40], 20)) @ signals, include="spectrum")
    estimate(line, snapshots[:, 0], field_of_view_deg=(-60, 60))
    cells = line.steering(np.linspace(-0.7, 0.7, 9)).T
    estimate_frame(line, cells * np.exp(1j * (np.arange(8) == 3)))
    estimate_frame(line, np.exp(1j * np.arange(72.0).reshape(9, 8) ** 2))
    nested = Array([0, 0.5, 2, 3])
    waves = np.exp(2j * np.pi * np.outer([0.1, 0.2, 0.3, 0.4], np.arange(10)))
    estimate(nested, nested.steering([-0.7, -0.2, 0.3, 0.6]) @ waves, sources=4)
    fit_nothing()
    _read_nothing(Estimator(line, Options()).preparation)


def _read_nothing(preparation: Preparation) -> None:
    """The reference solver's way to the readout, without the time that it takes to import."""
    cells, moments = np.empty(0, np.int64), np.empty((0, 6), dtype=complex)
    read_out(NO_DICTIONARY, preparation.model.domain, cells, moments, True, 0.0)
