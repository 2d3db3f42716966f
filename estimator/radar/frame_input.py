"""A frame's input, checked. A bad detection is set aside and named, and fails no other."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimator.array.geometry import Array
from estimator.data.measurement import LARGEST_SAMPLE
from estimator.errors import InputError
from estimator.impairments.record import single_snapshot_caveats
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.radar.frame_pass import CURVATURE, DOPPLER, NOISE_STD
from estimator.radar.frame_result import FrameCaveat
from estimator.reporting.caveats import DOPPLER_UNKNOWN, DOPPLER_UNUSED
from estimator.result import Caveat

_UNUSABLE = "These detections were left out, since {}."


@dataclass(slots=True)
class Checked:
    data: Complexes
    known: Reals
    sound: Integers
    """The detections that can be estimated."""
    has_range: bool
    has_doppler: bool
    caveats: list[Caveat]
    """About all detections."""
    faults: list[FrameCaveat]


def checked_frame(
    array: Array,
    detections: ArrayLike,
    noise_std: ArrayLike | None,
    range_m: ArrayLike | None,
    doppler: ArrayLike | None,
    curvature_sign: int,
) -> Checked:
    data = _as_rows(detections, array.size)
    count, known = len(data), np.tile([-1.0, 0.0, np.nan], (len(data), 1))
    parts = data.view(float)
    is_finite = count == 0 or max(parts.max(), -parts.min()) <= LARGEST_SAMPLE
    usable = (
        {}
        if is_finite
        else {"a sample is NaN, infinite or huge": np.abs(parts).max(axis=1) <= LARGEST_SAMPLE}
    )
    if noise_std is not None:
        known[:, NOISE_STD], usable["noise_std is negative or not finite"] = _each(
            noise_std, "noise_std", count, 0, 1e150
        )
    if range_m is not None:
        ranges, usable["range_m is not positive and finite"] = _each(
            range_m, "range_m", count, 1e-30, 1e30
        )
        known[:, CURVATURE] = curvature_sign * array.curvature(ranges)
    has_doppler = doppler is not None and array.slots is not None
    if doppler is not None and has_doppler:
        known[:, DOPPLER], usable["doppler is not finite"] = _each(
            doppler, "doppler", count, -1e6, 1e6
        )
    caveats = [DOPPLER_UNKNOWN] if doppler is None and array.slot_count > 1 else []
    caveats += [DOPPLER_UNUSED] if doppler is not None and not has_doppler else []
    faults = [
        FrameCaveat(
            "fewer_sources", "bad_detection", _UNUSABLE.format(reason), np.flatnonzero(~mask)
        )
        for reason, mask in usable.items()
        if not mask.all()
    ]
    sound = np.flatnonzero(np.logical_and.reduce([np.ones(count, dtype=bool), *usable.values()]))
    if not is_finite:
        data = np.where(np.isin(np.arange(count), sound)[:, np.newaxis], data, 0)
    for caveat, mask in single_snapshot_caveats(data) if count else ():
        faults.append(FrameCaveat.of(caveat, np.flatnonzero(mask)))
    return Checked(data, known, sound, range_m is not None, has_doppler, caveats, faults)


def _as_rows(detections: ArrayLike, sensors: int) -> Complexes:
    try:
        data = np.require(detections, complex, ["C", "W", "A"])
    except (TypeError, ValueError, OverflowError):
        raise InputError("detections", "Give complex numbers, in rows of equal length.") from None
    if data.size == 0 or data.shape == (sensors,):
        return data.reshape(-1, sensors)
    if data.ndim != 2 or data.shape[1] != sensors:
        cure = " The transpose would fit." if data.ndim == 2 and len(data) == sensors else ""
        message = f"Give a row of {sensors} channels for each detection, not shape {data.shape}."
        raise InputError("detections", message + cure)
    return data


def _each(
    values: ArrayLike, field: str, count: int, low: float, high: float
) -> tuple[Reals, np.ndarray]:
    """A value for each detection, and whether it is usable. One that is not becomes `high`."""
    cure = f"Give one number from {low:g} to {high:g}, or one for each of the {count} detections."
    try:
        given = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(field, cure) from None
    usable = (given >= low) & (given <= high)
    if given.size not in (1, count) or (given.ndim == 0 and not usable):
        raise InputError(field, cure)
    safe = np.where(usable, given, high).ravel()
    return np.broadcast_to(safe, count), np.broadcast_to(usable.ravel(), count)
