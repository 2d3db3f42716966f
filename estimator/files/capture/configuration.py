"""A capture's configuration: from its files, or else from a request's fields."""

from dataclasses import replace
from typing import Any

import numpy as np

from estimator.array.presets import PRESETS, preset_name
from estimator.errors import InputError
from estimator.files.capture import board, infineon
from estimator.files.capture.kinds import Files
from estimator.files.capture.lanes import Layout
from estimator.files.capture.options import CaptureOptions
from estimator.files.capture.radar_config import RadarConfig, Waveform, in_turn
from estimator.files.capture.ti.config import read_ti_config, with_calibration, with_card
from estimator.files.limits import FileLimits
from estimator.radar.chirp import Chirp
from estimator.wire import ArraySpec

_FOUR_LANES = ("1443", "2243")
_DESCRIBE_IT = (
    "Add the demo's .cfg, or mmWave Studio's _LogFile.txt, .mmwave.json, .lua or .xml, to the "
    "files. Or describe it: give samples_per_chirp, give loops_per_frame, and give the chirp and "
    "the carrier."
)


def from_files(
    files: Files, array: Any, asked: CaptureOptions, limits: FileLimits
) -> RadarConfig | None:
    """`array` is the request's, which has not been checked yet."""
    if files.config is None:
        return None
    kind, source = files.config
    if kind == "infineon":
        return infineon.read_infineon_config(source.whole(), limits)
    chip = _chip(array.get("preset")) if isinstance(array, dict) else None
    return read_ti_config(source.whole(), kind, limits, chip, asked.firing_order)


def implied_board(files: Files, config: RadarConfig | None) -> dict[str, Any]:
    """The array of a request that gives none."""
    if config and (drawn := board.drawn_board(config)):
        return drawn
    # It is the only one of its family with three receivers.
    if config and files.config and files.config[0] == "infineon" and config.receivers == (0, 1, 2):
        return {"preset": infineon.BOARD}
    raise InputError(
        "array.preset",
        "Say which radar this is: give a preset, such as awr1843 or iwr6843isk, or give "
        "transmitters and receivers.",
    )


def described(
    files: Files, array: ArraySpec, chirp: Chirp | None, asked: CaptureOptions
) -> RadarConfig:
    """Of a DCA1000's capture that has no configuration."""
    if not (chirp and asked.samples_per_chirp and asked.loops_per_frame):
        raise files.samples[0].label.error(
            "is taken for a DCA1000's capture, which cannot be read without its configuration. "
            + _DESCRIBE_IT
        )
    spec = array.written_out()
    order = tuple(range(len(spec.transmitters or "1")))
    if asked.firing_order:
        order = tuple(number - 1 for number in asked.firing_order)
    elif spec.slots and sorted(spec.slots) == list(order):
        order = tuple(np.argsort(spec.slots).tolist())
    elif spec.slots:
        raise InputError("array.slots", "Give each transmitter a slot of its own, from 0.")
    if len(set(order)) < len(order):
        raise InputError("firing_order", "Name each transmitter once.")
    timing = chirp.slope_hz_per_s, chirp.sample_rate_hz, chirp.loop_seconds / len(order)
    sizes = chirp.loop_seconds, asked.samples_per_chirp, asked.loops_per_frame
    waveform = Waveform(None, *timing, *sizes, tuple(sorted(order)), in_turn(order))
    has_four_lanes = _chip(array.preset) in _FOUR_LANES
    layout = Layout(asked.sample_type != "real", 4 if has_four_lanes else 2, has_four_lanes)
    return RadarConfig((waveform,), tuple(range(len(spec.receivers or "1"))), layout)


def amended(
    config: RadarConfig, files: Files, asked: CaptureOptions, limits: FileLimits
) -> RadarConfig:
    """With what the other files and the request add to it."""
    layout = config.layout
    if asked.lanes not in (None, layout.lanes):
        layout = replace(layout, lanes=4 if layout.lanes == 2 else 2, interleaved=asked.lanes == 4)
        layout = replace(layout, chirp_threshold=1)
    if asked.iq_order is not None:
        layout = replace(layout, q_first=asked.iq_order == "qi")
    if files.card:
        layout = with_card(layout, files.card.whole(), limits)
    if files.calibration:
        config = with_calibration(config, files.calibration.whole())
    return replace(config, layout=layout)


def with_family(config: RadarConfig, array: ArraySpec) -> RadarConfig:
    """The board's chip says more than a comment in the configuration does."""
    chip = _chip(array.preset)
    return replace(config, family=chip[:-2]) if chip else config


def without_its_antennas(config: RadarConfig) -> RadarConfig:
    """Antennas that are typed by hand take the place of those that it draws."""
    drawn = {"antGeometry0": config.antennas.minus_columns, "antGeometryCfg": config.antennas.grid}
    unused = (name for name, values in drawn.items() if values)
    return replace(config, not_applied=(*config.not_applied, *unused))


def chirp_of(waveform: Waveform) -> dict[str, float]:
    return {name: getattr(waveform, name) for name in Chirp.model_fields}


def _chip(preset: Any) -> str | None:
    name = preset_name(preset[:80]) if isinstance(preset, str) else None
    return next(iter(PRESETS[name].chips), None) if name else None
