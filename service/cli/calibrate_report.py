"""Scores and warnings in the terminal, and their figure in a file."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from estimator import Array, Caveat, Scores
from estimator.calibration.figure import error_figure
from estimator.display.tables import doubts_first, warning_line
from estimator.numerics.types import Complexes

_MOST_CHANNELS_SHOWN = 64
_FORMATS = {
    "rmse_deg": ".3g",
    "bias_deg": "+z.3g",
    "elevation_rmse_deg": ".3g",
    "coverage": ".1%",
    "misses": "d",
    "ghosts": "d",
}


def print_scores(columns: Mapping[str, Scores]) -> None:
    print(" " * 18 + "".join(f"{label:>10}" for label in columns))
    for name, form in _FORMATS.items():
        values = [getattr(scores, name) for scores in columns.values()]
        if set(values) != {None}:
            cells = ("-" if value is None else format(value, form) for value in values)
            print(f"{name:18}" + "".join(f"{cell:>10}" for cell in cells))


def gains_ahead(array: Array) -> Complexes:
    """Each channel's complex gain for a source straight ahead, without its geometric phase."""
    ahead = [1, 0, 0]
    learnt = (array.responses(ahead) / array.with_response(None).responses(ahead))[:, 0]
    return learnt if array.calibration is None else learnt * array.calibration


def gain_fields(array: Array) -> dict[str, list[float]]:
    """Each channel's level against the median, and its phase against the first channel's."""
    gains = gains_ahead(array)
    decibels = 20 * np.log10(np.abs(gains).clip(1e-9))
    degrees = np.angle(gains * gains[0].conj(), deg=True)
    return {"gain_db": (decibels - np.median(decibels)).tolist(), "phase_deg": degrees.tolist()}


def print_gains(reply: Mapping[str, Any]) -> None:
    gains, phases = reply.get("gain_db", []), reply.get("phase_deg", [])
    if 0 < len(gains) <= _MOST_CHANNELS_SHOWN:
        print(f"{'channel':>7}{'gain dB':>10}{'phase °':>10}")
        for channel, (gain, phase) in enumerate(zip(gains, phases, strict=True)):
            print(f"{channel:7}{gain:+z10.2f}{phase:+z10.1f}")
        print()
    if "range_bias_m" in reply["array"]:
        print(f"Range bias: {reply['array']['range_bias_m']:z.4f} m.")
    if "ti_calibration" in reply:
        print(f"For TI's demo:\n{reply['ti_calibration']}\n")


def print_warnings(caveats: Iterable[Caveat]) -> None:
    for caveat in doubts_first(caveats):
        print(warning_line(caveat))


def save_figure(array: Array, scores: Mapping[str, Scores], path: Path) -> None:
    error_figure(scores, on_a_line=array.dimensions == 1).savefig(path, dpi=120)
