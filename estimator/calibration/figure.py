"""The error against the angle, for one set of scores or for several."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from estimator.calibration.scores import Scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LOOKS = (("C0", "o"), ("C1", "s"))


def error_figure(scores: Mapping[str, Scores], *, on_a_line: bool) -> "Figure":
    """`scores` are by their labels, of which there are two at most."""
    from matplotlib.figure import Figure

    has_elevation = any(each.elevation_rmse_deg is not None for each in scores.values())
    figure = Figure(figsize=(8, 7 if has_elevation else 4.5), layout="constrained")
    panels = figure.subplots(1 + has_elevation, sharex=True, squeeze=False)[:, 0]
    looks = _LOOKS[: len(scores)][::-1]
    for (label, each), look in zip(scores.items(), looks, strict=True):
        _draw(panels[0], each, label, look, is_elevation=False)
        if has_elevation:
            _draw(panels[1], each, label, look, is_elevation=True)
    across = "angle" if on_a_line else "azimuth"
    for axes, name in zip(panels, (across, "elevation"), strict=False):
        axes.axhline(0, color="0.3", linewidth=0.8, zorder=1)
        axes.set_ylabel(f"Error in {name} (degrees)")
        axes.grid(alpha=0.3)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize="small")
    panels[-1].set_xlabel(f"True {across} (degrees)")
    return figure


def _draw(
    axes: "Axes", scores: Scores, label: str, look: tuple[str, str], is_elevation: bool
) -> None:
    matches = [match for result in scores.results for match in result.matches]
    rows = [(m.true_deg, m.elevation_error_deg if is_elevation else m.error_deg) for m in matches]
    angles, errors = np.array(rows, dtype=float).reshape(-1, 2).T
    rmse = scores.elevation_rmse_deg if is_elevation else scores.rmse_deg
    facts = ["no source found" if rmse is None else f"{rmse:.3g}° RMS"]
    if not is_elevation:
        facts += [f"misses: {scores.misses}", f"ghosts: {scores.ghosts}"]
        missed = angles[np.isnan(errors)]
        edge = axes.get_xaxis_transform()
        axes.plot(missed, 0 * missed + 0.03, "x", color=look[0], transform=edge)
    size = 6 if len(angles) <= 30 else 3
    text = f"{label}: {', '.join(facts)}"
    axes.plot(angles, errors, look[1], color=look[0], markersize=size, label=text)
