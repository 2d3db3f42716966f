"""An estimate as a table, as a plot in the terminal, or as a figure."""

from pathlib import Path

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from estimator import Estimate, InputError
from estimator.numerics.types import Reals
from estimator.result import Spectrum

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")

_FLOOR_DB = -40
_PLOT_ROWS, _PLOT_COLUMNS = 10, 61


def print_table(estimate: Estimate) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in ("angle_deg", "std_deg", "u", "power", "snr_db"):
        table.add_column(heading, justify="right", overflow="fold")
    for source in estimate.sources:
        table.add_row(
            f"{source.angle_deg:z.3f}",
            f"{source.std_deg:.2g}",
            f"{source.u:z.5f}",
            f"{source.power:.4g}",
            f"{source.snr_db:.1f}",
        )
    console.print(table if estimate.sources else "No source was found.")
    print(
        f"\n{estimate.diagnostics.method}: noise_std {estimate.noise_std:.3g}, "
        f"residual_fraction {estimate.residual_fraction:.3g}"
    )
    for caveat in estimate.warnings:
        print(f"Warning ({caveat.code}): {caveat.message}")


def print_plot(estimate: Estimate, spectrum: Spectrum, view_deg: tuple[float, float]) -> None:
    """The spectrum in ASCII, with ^ under each source."""
    low, high = view_deg

    def columns(angles: Reals) -> np.ndarray:
        places = np.rint((angles - low) / (high - low) * (_PLOT_COLUMNS - 1))
        return places.clip(0, _PLOT_COLUMNS - 1).astype(int)

    levels = _decibels(spectrum.power)
    heights = np.interp(np.linspace(low, high, _PLOT_COLUMNS), spectrum.angle_deg, levels)
    np.maximum.at(heights, columns(spectrum.angle_deg), levels)  # Keeps peaks between columns.
    step = _FLOOR_DB / _PLOT_ROWS
    for row in range(_PLOT_ROWS):
        bars = "".join("#" if height > (row + 1) * step else " " for height in heights)
        print(f"{row * step:z4.0f} dB |{bars}".rstrip())
    marked = columns(np.array([source.angle_deg for source in estimate.sources]))
    print(" " * 8 + "+" + "".join("^" if at in marked else "-" for at in range(_PLOT_COLUMNS)))
    print(f"{'':9}{low:<z20g}{(low + high) / 2:^z21g}{high:>z20g} deg\n")


def save_figure(estimate: Estimate, spectrum: Spectrum, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(spectrum.angle_deg, _decibels(spectrum.power), label=estimate.diagnostics.method)
    if estimate.sources:
        angles = [source.angle_deg for source in estimate.sources]
        levels = _decibels(np.array([source.power for source in estimate.sources]))
        spread = [1.96 * source.std_deg for source in estimate.sources]
        axes.errorbar(angles, levels, xerr=spread, fmt="o", capsize=3, label="sources, 95%")
        for angle, level in zip(angles, levels, strict=True):
            axes.annotate(
                f"{angle:z.2f}°", (angle, level), (0, 7), textcoords="offset points", ha="center"
            )
    axes.set(
        xlabel="Angle from broadside (degrees)",
        ylabel="Power relative to the strongest (dB)",
        xlim=(spectrum.angle_deg.min(), spectrum.angle_deg.max()),
        ylim=(_FLOOR_DB - 1, 5),
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    try:
        figure.savefig(path, dpi=150)
    except OSError as error:
        raise InputError("--plot", f"{path} cannot be written: {error.strerror}.") from None


def _decibels(power: Reals) -> Reals:
    relative = power / (power.max() or 1)
    return 10 * np.log10(np.maximum(relative, 10 ** (_FLOOR_DB / 10)))
