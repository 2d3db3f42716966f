"""A cube's reply as a figure: the range-Doppler map, and the points seen from above."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_DYNAMIC_RANGE_DB = 70


def cloud_figure(reply: Mapping[str, Any]) -> Figure:
    has_map = reply.get("range_doppler") is not None
    figure = Figure(figsize=(12 if has_map else 6.5, 5.2), layout="constrained")
    panels = figure.subplots(1, 1 + has_map, squeeze=False)[0]
    if has_map:
        _draw_map(figure, panels[0], reply["range_doppler"], reply["detections"])
    _draw_from_above(figure, panels[-1], reply)
    if "frame" in reply:
        figure.suptitle(f"Frame {reply['frame']}")
    return figure


def cloud_image(reply: Mapping[str, Any], image_format: str) -> bytes:
    image = io.BytesIO()
    cloud_figure(reply).savefig(image, format=image_format, dpi=110)
    return image.getvalue()


def _draw_map(
    figure: Figure, axes: Axes, map_: Mapping[str, Any], cells: Mapping[str, Any]
) -> None:
    power = np.array(map_["power_db"], float)
    floor = float(np.median(power))
    top = float(np.clip(power.max(), floor + 15, floor + _DYNAMIC_RANGE_DB))
    image = axes.imshow(
        power.T,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(*_edges(map_["velocity_mps"]), *_edges(map_["range_m"])),
        vmin=floor - 3,
        vmax=top,
    )
    axes.autoscale(False)
    axes.scatter(cells["velocity_mps"], cells["range_m"], 45, "none", edgecolors="white", lw=0.7)
    figure.colorbar(image, ax=axes, label="Power (dB)")
    title = f"Range-Doppler map, {len(cells['range_m'])} detections"
    axes.set(xlabel="Velocity as folded (m/s)", ylabel="Range (m)", title=title)


def _edges(centres: list[float]) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return centres[0] - half, centres[-1] + half


def _draw_from_above(figure: Figure, axes: Axes, reply: Mapping[str, Any]) -> None:
    points, candidates = reply["points"], reply["candidates"]
    x, y, speed, snr_db, std_deg = (
        np.array(points[name], float)
        for name in ("x_m", "y_m", "velocity_mps", "snr_db", "std_deg")
    )
    # Each arc is a 95% interval of the angle.
    spread = np.radians(np.array(points.get("azimuth_std_deg", std_deg), float)).clip(0, np.pi / 2)
    arcs = np.arctan2(y, x) + 1.96 * spread * np.linspace(-1, 1, 25)[:, np.newaxis]
    arcs = np.where(x >= 0, arcs.clip(-np.pi / 2, np.pi / 2), arcs)
    axes.plot(np.hypot(x, y) * np.sin(arcs), np.hypot(x, y) * np.cos(arcs), color="0.75", lw=0.6)
    fastest = max(np.abs(speed).max(initial=0), 0.1)
    style: dict[str, Any] = {"cmap": "coolwarm", "edgecolors": "0.2", "lw": 0.5, "zorder": 3}
    dots = axes.scatter(y, x, 10 + snr_db.clip(0, 60), speed, vmin=-fastest, vmax=fastest, **style)
    if candidates["x_m"]:
        axes.scatter(
            candidates["y_m"], candidates["x_m"], 14, "0.45", marker="x", lw=0.7, label="candidates"
        )
        axes.legend(loc="lower right")
    axes.plot(0, 0, "k^", ms=9)
    axes.set_aspect("equal", adjustable="datalim")
    axes.invert_xaxis()
    axes.grid(alpha=0.3)
    figure.colorbar(dots, ax=axes, label="Velocity, receding (m/s)")
    axes.set(
        xlabel="y, to the left (m)", ylabel="x, ahead (m)", title=f"From above, {len(x)} points"
    )
