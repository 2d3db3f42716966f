"""What an estimate will cost, roughly, before it is run. The rates are those of one modern core."""

from estimator.array.geometry import Array
from estimator.options import Options

_OVERHEAD = 2e-4
_PER_SENSOR_AND_CELL = 3e-8
_REFERENCE_SLOWDOWN = 1000


def expected_seconds(
    array: Array, options: Options, grid_size: int, snapshots: int, sparse: bool
) -> float:
    sensors, components = array.size, min(snapshots, array.size)
    sources = max(options.sources or 0, 2 + min(sensors / 16, 6))
    rows = sensors if snapshots == 1 else _lags(array)
    solve = _PER_SENSOR_AND_CELL * rows * grid_size * (1 + sources / 8) if sparse else 0.0
    if options.solver == "reference":
        solve *= _REFERENCE_SLOWDOWN
    if options.mu is not None or options.method != "taylor2":
        solve *= 4  # A coarser model, or a small μ, leaves many more active cells.
    spectrum = 0.0 if sparse else 1e-9 * sensors * components * grid_size + 1e-9 * sensors**3
    scan = 1e-8 * (sensors + sources) * array.aperture * (sources + min(components, 12))
    newton = 2e-8 * sensors * sources * (sources + components)
    compression = 1e-9 * sensors * components * (snapshots + 10 * components)
    crowding = 1 + (sources / 32) ** 2  # Many sources settle slowly, and often change places.
    return _OVERHEAD + solve + spectrum + sources * (scan + newton) * crowding + compression


def _lags(array: Array) -> float:
    """The size of the co-array: small on the usual lattices, and every pair otherwise."""
    pairs = array.size * (array.size - 1) / 2 + 1
    quarters = 4 * (array.positions - array.positions[0])
    on_lattice = abs(quarters - quarters.round()).max() < 1e-9
    return min(pairs, 3 * array.aperture + 1) if on_lattice else pairs
