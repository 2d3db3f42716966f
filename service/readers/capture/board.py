"""A board's array and chirp, as a TI configuration used them."""

from typing import Any

import numpy as np

from estimator import InputError
from estimator.radar.chirp import Chirp
from estimator.wire import ArraySpec, ComplexArray
from service.readers.capture.ti_config import TiConfig


def chirp_of(config: TiConfig) -> dict[str, float]:
    loop_seconds = config.chirp_seconds * len(config.transmitters)
    return dict(
        zip(
            Chirp.model_fields,
            (config.slope_hz_per_s, config.sample_rate_hz, loop_seconds),
            strict=True,
        )
    )


def array_of(given: ArraySpec, config: TiConfig) -> tuple[ArraySpec, np.ndarray]:
    """The antennas in use with their turns and carrier, and where each channel was recorded.

    Antennas are given in TI's numbering: all of the board's, or only those in use.
    """
    spec, fired = given.written_out(), config.transmitters
    if spec.transmitters is None or spec.receivers is None:
        raise InputError(
            "array", "A TI capture needs its board: give a preset, or transmitters and receivers."
        )
    sending = _in_use("transmitters", len(spec.transmitters), sorted(fired))
    hearing = _in_use("receivers", len(spec.receivers), list(config.receivers))
    turns = np.argsort(fired)
    changes: dict[str, Any] = {"slots": tuple(turns.tolist()), "unit": spec.unit}
    if given.frequency_hz is None and given.wavelength_m is None:
        changes |= {"frequency_hz": config.frequency_hz, "wavelength_m": None}
    all_channels = len(spec.transmitters) * len(spec.receivers)
    channels = np.add.outer(np.array(sending) * len(spec.receivers), hearing).ravel()
    if len(channels) < all_channels:
        if getattr(spec, "response", None) is not None:
            raise InputError(
                "array.response",
                "This capture leaves antennas out, and the response was learnt with all of them. "
                "Calibrate with the antennas in use.",
            )
        changes["transmitters"] = tuple(spec.transmitters[index] for index in sending)
        changes["receivers"] = tuple(spec.receivers[index] for index in hearing)
        for name in ("calibration", "noise_covariance"):
            if (field := getattr(spec, name)) is not None:
                changes[name] = _of_channels(field, channels, all_channels)
    recorded = np.add.outer(turns * len(hearing), np.arange(len(hearing))).ravel()
    return spec.model_copy(update=changes), recorded


def _in_use(name: str, given: int, enabled: list[int]) -> list[int]:
    if given == len(enabled):
        return list(range(given))
    if given <= enabled[-1]:
        numbers = ", ".join(str(index + 1) for index in enabled)
        message = f"The configuration uses {name} {numbers}, but the array has {given}."
        raise InputError(f"array.{name}", f"{message} Check the board.")
    return enabled


def _of_channels(field: ComplexArray, channels: np.ndarray, count: int) -> ComplexArray:
    if field.values.size == count:
        return ComplexArray(field.values.ravel()[channels])
    if field.values.shape == (count, count):
        return ComplexArray(field.values[np.ix_(channels, channels)])
    return field
