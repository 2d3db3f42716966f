"""A static reflector's cell in a radar's cubes, and the range bias that reflectors show."""

from collections.abc import Sequence

import numpy as np
import scipy

from estimator.errors import InputError
from estimator.radar.chirp import Chirp
from estimator.radar.echoes import Echo, static_echoes

_MOST_ECHOES = 64
_REACH_M, _REACH_SHARE, _REACH_BINS = 0.3, 0.1, 2
"""A stated range may be off by the largest of: metres, a share of itself, and range bins."""
_SIGNIFICANCE = 0.05


def find_reflector(
    cubes: Sequence[np.ndarray], chirp: Chirp, range_m: float | None, bias_m: float = 0.0
) -> Echo:
    """The strongest static echo near `range_m`, averaged over the cubes.

    With no range, it is the strongest beyond the leakage between the antennas.
    """
    bin_m = chirp.farthest_m / cubes[0].shape[2]
    low, high = _REACH_M, np.inf
    if range_m is not None:
        reach = max(_REACH_M, _REACH_SHARE * range_m, _REACH_BINS * bin_m)
        low, high = range_m - reach, range_m + reach
    seen = [static_echoes(cube, chirp, _MOST_ECHOES) for cube in cubes]
    near = [[one for one in echoes if low < one.range_m - bias_m < high] for echoes in seen]
    if not (found := [echoes[0] for echoes in near if echoes]):
        ranges = ", ".join(f"{echo.range_m - bias_m:.2f}" for echo in seen[0][:4])
        where = (
            f"beyond {low:g} m" if range_m is None else f"from {max(low, 0):.2f} to {high:.2f} m"
        )
        others = f" The strongest are at {ranges} m." if ranges else ""
        raise InputError("range_m", f"No strong static echo lies {where}.{others} Check the range.")
    middle = sorted(echo.range_m for echo in found)[len(found) // 2]
    return _averaged([echo for echo in found if abs(echo.range_m - middle) < bin_m])


def _averaged(echoes: list[Echo]) -> Echo:
    """The phase that all channels share drifts from frame to frame."""
    first = echoes[0].snapshot
    turned = [one.snapshot * np.exp(1j * np.angle(np.vdot(one.snapshot, first))) for one in echoes]
    noise_std = float(np.linalg.norm([one.noise_std or 0 for one in echoes])) / len(echoes)
    range_m = float(np.mean([one.range_m for one in echoes]))
    return Echo(range_m, np.mean(turned, axis=0), noise_std or None)


def range_bias(errors_m: Sequence[float]) -> float | None:
    """The mean of measured less stated ranges. None if they scatter too much to show one, as
    ranges do that were only stated roughly. One range is taken at its word."""
    mean = float(np.mean(errors_m))
    if len(errors_m) == 1:
        return mean
    standard_error = np.std(errors_m, ddof=1) / np.sqrt(len(errors_m))
    quantile = scipy.special.stdtrit(len(errors_m) - 1, 1 - _SIGNIFICANCE / 2)
    return mean if abs(mean) > quantile * standard_error else None
