"""An estimate's spectrum as a plot in the terminal or as a figure: a curve, or a map."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from estimator import Estimate, InputError, Source, direction
from estimator.numerics.types import Reals
from estimator.result import Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")

_FLOOR_DB = -40
_PLOT_ROWS, _MAP_ROWS, _PLOT_COLUMNS = 10, 19, 61
_PIXELS = 300, 500
_SHADES = " .:-=+*#"
_POWER = "Power relative to the strongest (dB)"
_LABEL = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
_View = tuple[float, float]


def print_plot(estimate: Estimate, spectrum: Spectrum, view_deg: _View | None) -> None:
    """The spectrum in ASCII, with ^ under each source, and on a map O at it."""
    angles, levels = _cells(spectrum)
    view = low, high = _view(spectrum, view_deg)
    marked = _bins(np.array(list(map(_angle, estimate.sources))), view, _PLOT_COLUMNS)
    if _is_a_map(spectrum):
        _print_map(estimate, spectrum, view, marked)
    else:
        heights = np.interp(np.linspace(low, high, _PLOT_COLUMNS), angles, levels)
        # This keeps the peaks that lie between columns.
        np.maximum.at(heights, _bins(angles, view, _PLOT_COLUMNS), levels)
        step = _FLOOR_DB / _PLOT_ROWS
        for row in range(_PLOT_ROWS):
            bars = "".join("#" if height > (row + 1) * step else " " for height in heights)
            print(f"{row * step:z4.0f} dB |{bars}".rstrip())
    print(" " * 8 + "+" + "".join("^" if at in marked else "-" for at in range(_PLOT_COLUMNS)))
    print(f"{'':9}{low:<z20g}{(low + high) / 2:^z21g}{high:>z20g} deg\n")


def _print_map(estimate: Estimate, spectrum: Spectrum, view: _View, marked: np.ndarray) -> None:
    picture, downwards = _picture(spectrum, view, _MAP_ROWS, _PLOT_COLUMNS)
    elevations = np.linspace(*downwards, _MAP_ROWS)
    marks = np.array(list(_SHADES))[_bins(picture, (_FLOOR_DB, 0), len(_SHADES))]
    heights = np.array([source.elevation_deg for source in estimate.sources])
    marks[_bins(heights, downwards, _MAP_ROWS), marked] = "O"
    print(f"Elevation against azimuth; {_SHADES[1:]} run from {_FLOOR_DB} to 0 dB.")
    for elevation, row in zip(elevations, marks, strict=True):
        print(f"{elevation:z7.1f} |{''.join(row)}".rstrip())


def save_figure(
    estimate: Estimate, spectrum: Spectrum, path: Path, view_deg: _View | None = None
) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5 if _is_a_map(spectrum) else 4), layout="constrained")
    axes = figure.subplots()
    sources, spreads, view = estimate.sources, None, _view(spectrum, view_deg)
    if _is_a_map(spectrum):
        _draw_map(axes, spectrum, view)
        heights = np.array([source.elevation_deg for source in sources])
        spreads = [1.96 * (source.elevation_std_deg or 0) for source in sources]
    else:
        axes.plot(*_cells(spectrum), label=estimate.diagnostics.method)
        axes.set(ylabel=_POWER, ylim=(_FLOOR_DB - 1, 5))
        heights = _decibels(np.array([source.power for source in sources]))
    angles = list(map(_angle, sources))
    if sources:
        across = [1.96 * (source.azimuth_std_deg or source.std_deg) for source in sources]
        axes.errorbar(angles, heights, spreads, across, "oC1", capsize=3, label="sources, 95%")
    for angle, height in zip(angles, heights, strict=True):
        label = f"{angle:z.2f}°" + (f", {height:z.2f}°" if spreads else "")
        axes.annotate(
            label, (angle, height), (0, 9), textcoords="offset points", ha="center", bbox=_LABEL
        )
    name = "Angle from broadside" if spectrum.azimuth_deg is None else "Azimuth"
    axes.set(xlabel=f"{name} (degrees)", xlim=view)
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=2, frameon=False)
    try:
        figure.savefig(path, dpi=150)
    except OSError as error:
        raise InputError("--plot", f"{path} cannot be written: {error.strerror}.") from None


def _draw_map(axes: "Axes", spectrum: Spectrum, view: _View) -> None:
    picture, (top, bottom) = _picture(spectrum, view, *_PIXELS)
    drawn = axes.imshow(
        picture, cmap="Blues", vmin=_FLOOR_DB, vmax=0, extent=(*view, bottom, top), aspect="auto"
    )
    axes.figure.colorbar(drawn, label=_POWER)
    axes.set_ylabel("Elevation (degrees)")


def _picture(spectrum: Spectrum, view: _View, rows: int, columns: int) -> tuple[Reals, _View]:
    """Levels at even angles, and the top and bottom elevation. Cells are not even in angle."""
    from scipy.interpolate import griddata

    azimuths, elevations = spectrum.azimuth_deg, spectrum.elevation_deg
    assert azimuths is not None and elevations is not None
    levels, downwards = _decibels(spectrum.power), (elevations.max(), elevations.min())
    wanted = direction(np.linspace(*view, columns), np.linspace(*downwards, rows)[:, None])
    picture = griddata(direction(azimuths, elevations), levels, wanted, method="nearest")
    # This keeps the peaks that lie between pixels.
    seen = (view[0] <= azimuths) & (azimuths <= view[1])
    pixels = _bins(elevations[seen], downwards, rows), _bins(azimuths[seen], view, columns)
    np.maximum.at(picture, pixels, levels[seen])
    return picture, downwards


def _view(spectrum: Spectrum, asked: _View | None) -> _View:
    is_ahead = np.abs(_cells(spectrum)[0]).max() <= 90 + 1e-6
    return asked or ((-90, 90) if is_ahead else (-180, 180))


def _is_a_map(spectrum: Spectrum) -> bool:
    return spectrum.elevation_deg is not None and bool(np.ptp(spectrum.elevation_deg) > 1e-6)


def _cells(spectrum: Spectrum) -> tuple[Reals, Reals]:
    """Angles along the horizontal axis, rising, and their levels."""
    angles = spectrum.angle_deg if spectrum.azimuth_deg is None else spectrum.azimuth_deg
    order = np.argsort(angles)
    return angles[order], _decibels(spectrum.power)[order]


def _angle(source: Source) -> float:
    return source.angle_deg if source.azimuth_deg is None else source.azimuth_deg


def _bins(values: Reals, ends: _View, count: int) -> np.ndarray:
    places = np.rint((values - ends[0]) / (ends[1] - ends[0]) * (count - 1))
    return places.clip(0, count - 1).astype(int)


def _decibels(power: Reals) -> Reals:
    relative = power / (power.max(initial=0) or 1)
    return 10 * np.log10(np.maximum(relative, 10 ** (_FLOOR_DB / 10)))
