"""Scores and warnings in the terminal, and their figure in a file."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from estimator import Array, Caveat, InputError, Scores
from estimator.calibration.figure import error_figure
from service.cli.estimate_plots import FIGURE_SUFFIXES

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


def print_warnings(caveats: Iterable[Caveat]) -> None:
    for caveat in caveats:
        cause = f", {caveat.cause}" if caveat.cause else ""
        print(f"Warning ({caveat.code}{cause}): {caveat.message}")


def check_destination(flag: str, path: Path | None) -> None:
    """Before the work, so that none is lost."""
    if path is None:
        return
    if flag == "--plot" and path.suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(flag, "Give a file name that ends in .png, .svg or .pdf.")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(flag, "Give the name of a file, in a folder that exists.")


def save_figure(array: Array, scores: Mapping[str, Scores], path: Path) -> None:
    error_figure(scores, on_a_line=array.dimensions == 1).savefig(path, dpi=120)
