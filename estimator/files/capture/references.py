"""A radar's capture of reflectors, as the references of a calibration."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from estimator.calibration.reference import Reference
from estimator.calibration.reflectors import find_reflector
from estimator.errors import InputError
from estimator.files.capture import kinds
from estimator.files.capture.capture import Capture
from estimator.files.capture.cubes import holds_an_array, holds_cubes
from estimator.files.capture.pcap import is_pcap
from estimator.files.capture.sources import Source
from estimator.radar.echoes import Echo

_FRAMES_AVERAGED = 8
_ANGLES = ("angle_deg", "azimuth_deg", "elevation_deg")


def is_a_capture(sources: Sequence[Source]) -> bool:
    """Whether the first source is a radar's capture, and not snapshots. The rest lie beside it."""
    samples = sources[0]
    if is_pcap(samples):
        return True
    files = kinds.Files([samples])
    if holds_cubes(samples) if holds_an_array(samples) else samples.label.suffix == ".bin":
        kinds.look_beside(files, sources)
    return files.config is not None


def reflector_references(
    capture: Capture, truth: dict[str, Any], name: str
) -> tuple[list[Reference], list[float]]:
    """One for each cell that the truth's rows fall in; and for each stated range, how much
    farther its reflector was measured, with the array's bias taken off."""
    mode = capture.mode_of(capture.wanted[0])
    frames = capture.frames(capture.wanted[:: len(capture.schedule.modes)][: 4 * _FRAMES_AVERAGED])
    # A frame with lost packets is used only if there is no other.
    ranked = sorted(frames, key=lambda frame: any(not doubt.cured for doubt in frame[2]))
    best = [frame for frame in islice(ranked, _FRAMES_AVERAGED) if frame[2] == ranked[0][2]]
    cubes = [np.nan_to_num(cube, posinf=0, neginf=0) for _, cube, _ in best]
    angles = {field: truth[field] for field in _ANGLES if field in truth}
    if not (count := len(next(iter(angles.values())))):
        raise InputError("truth", "Give its reflector's angles, or leave it out.")
    array, cells, errors = mode.estimator.array, dict[float, tuple[Echo, list[int]]](), []
    for row, stated_m in enumerate(truth.get("range_m") or [None] * count):
        echo = find_reflector(cubes, mode.setup.chirp, stated_m, array.range_bias_m)
        cells.setdefault(echo.range_m, (echo, []))[1].append(row)
        if stated_m is not None:
            errors.append(echo.range_m - array.range_bias_m - stated_m)
    references = [
        Reference(
            echo.snapshot,
            range_m=(range_m := max(echo.range_m - array.range_bias_m, 1e-3)),
            doppler=0.0 if array.slot_count > 1 else None,
            noise_std=truth.get("noise_std", echo.noise_std),
            id=name if len(cells) == 1 else f"{name} at {range_m:.2f} m",
            caveats=tuple(ranked[0][2]),
            **{field: [values[row] for row in rows] for field, values in angles.items()},
        )
        for echo, rows in cells.values()
    ]
    return references, errors
