"""Which board a capture is of, and the array of the antennas that its configuration uses."""

from typing import Any

import numpy as np

from estimator.array.presets import PRESETS, preset_name, ti_antennas
from estimator.errors import InputError
from estimator.files.capture.radar_config import RadarConfig, Waveform
from estimator.result import Caveat
from estimator.wire import ArraySpec, ComplexArray

_BAND_MARGIN_GHZ = 2
_CARRIER_TOLERANCE = 0.005
"""As a fraction. So much moves a target at 30° by 0.17°."""


def checked_board(given: ArraySpec, config: RadarConfig) -> tuple[ArraySpec, list[Caveat]]:
    """The given board, or the one that the configuration shows it to be."""
    caveats = _carrier_caveats(given, config.waveforms[0])
    if (name := preset_name(given.preset or "")) is None:
        return given, caveats
    if "transmitters" not in PRESETS[name].array:
        raise InputError(
            "array.preset", f"The {name} is no radar. Name the board that recorded it."
        )
    if not _is_in_band(name, config):
        low, high = PRESETS[name].band_ghz
        carrier_ghz = (config.waveforms[0].frequency_hz or 0) / 1e9
        raise InputError(
            "array.preset",
            f"The configuration sweeps about {carrier_ghz:.1f} GHz, and the {name} works from "
            f"{low:g} to {high:g} GHz. Name the board that recorded it.",
        )
    is_calibrated = given.calibration is not None or given.response is not None
    if (drawn := drawn_board(config)) and not is_calibrated and not _fits_the_grid(name, config):
        message = f"The configuration's antGeometryCfg is not that of the {name}, and was used."
        kept = given.model_dump(include={"range_bias_m"}, exclude_none=True)
        return ArraySpec(**drawn, **kept), [*caveats, Caveat("reading_assumed", message, "board")]
    possible = [one for one in PRESETS if _could_run(one, config)]
    platform = f"platform xWR{config.family}xx{'_AOP' * config.is_on_package}"
    by_platform = [one for one in possible if _is_of_the_platform(one, config)]
    by_tables = [one for one in by_platform or possible if _fits_the_tables(one, config)]
    if by_tables and name not in by_tables:
        fitting, evidence = by_tables, "antGeometry0 and antGeometry1"
    elif by_platform and name not in by_platform:
        fitting, evidence = by_platform, platform
    else:
        if config.antennas.minus_columns and not by_tables:
            message = (
                f"The configuration's antGeometry0 and 1 are not the {name}'s, and were not used."
            )
            caveats.append(Caveat("reading_assumed", message, "board"))
        return given, caveats
    contradiction = (
        f"By its {evidence}, the configuration is for {' or '.join(fitting)}, not {name}."
    )
    if any(PRESETS[one].array == PRESETS[name].array for one in fitting):
        message = f"{contradiction} Their antennas are the same."
        return given, [*caveats, Caveat("reading_assumed", message, "board", cured=True)]
    likely = fitting if len(fitting) == 1 else [one for one in fitting if not one.endswith("aop")]
    insist = "If the board is right, take those lines out of the configuration."
    if len(likely) != 1 or is_calibrated:
        raise InputError(
            "array.preset", f"{contradiction} Name the board that recorded it. {insist}"
        )
    message = f"{contradiction} It was read as {likely[0]}. {insist}"
    caveats.append(Caveat("reading_assumed", message, "board"))
    return given.model_copy(update={"preset": likely[0]}), caveats


def drawn_board(config: RadarConfig) -> dict[str, Any] | None:
    """The fields of the array that antGeometryCfg draws, if it is one of whole transmitters."""
    grid, receivers = np.array(config.antennas.grid), config.chip_receivers
    if len(grid) < 2 + 4 * receivers or (len(grid) - 2) % (2 * receivers) or grid[-2:].min() <= 0:
        return None
    column, row = grid[-2:]
    places = grid[:-2].reshape(-1, receivers, 2)[..., ::-1] * [1, row / column]
    sending, hearing = places[:, 0] - places[0, 0], places[0]
    if not np.allclose(sending[:, np.newaxis] + hearing, places):
        return None
    if config.family and config.family.startswith("L"):
        fields = ti_antennas(sending.tolist(), hearing.tolist(), step_mm=float(column))
        return fields | {"frequency_hz": None}
    # Here the lengths are in wavelengths.
    return ti_antennas((2 * column * sending).tolist(), (2 * column * hearing).tolist())


def array_in_use(given: ArraySpec, config: RadarConfig, waveform: Waveform) -> ArraySpec:
    """The antennas in use, with their slots and carrier.

    They are given in the maker's numbering: all of the board's, or only those in use.
    """
    spec = given.written_out()
    if spec.transmitters is None or spec.receivers is None:
        raise InputError(
            "array", "A capture needs its board: give a preset, or transmitters and receivers."
        )
    is_one_beam = waveform.slot_count == 1
    fired = [0] if is_one_beam and len(spec.transmitters) == 1 else list(waveform.transmitters)
    sending = _in_use("transmitters", len(spec.transmitters), fired)
    hearing = _in_use("receivers", len(spec.receivers), list(config.receivers))
    changes: dict[str, Any] = {"slots": waveform.slots, "unit": spec.unit}
    if "phase_sign" not in given.model_fields_set:
        changes["phase_sign"] = -1
    if given.frequency_hz is None and given.wavelength_m is None:
        changes |= {"frequency_hz": waveform.frequency_hz, "wavelength_m": None}
    places: list[Any] = [spec.transmitters[index] for index in sending]
    if is_one_beam and len(sending) > 1:
        middle = np.mean(places, axis=0).tolist()
        places, sending = [tuple(middle) if isinstance(middle, list) else middle], sending[:1]
    all_channels = len(spec.transmitters) * len(spec.receivers)
    channels = np.add.outer(np.array(sending) * len(spec.receivers), hearing).ravel()
    if len(channels) < all_channels:
        if spec.response is not None:
            raise InputError(
                "array.response",
                "This capture leaves antennas out, and the response was learnt with all of them. "
                "Calibrate with the antennas in use.",
            )
        changes["transmitters"] = tuple(places)
        changes["receivers"] = tuple(spec.receivers[index] for index in hearing)
        for name in ("calibration", "noise_covariance"):
            if (field := getattr(spec, name)) is not None:
                changes[name] = _of_channels(field, channels, all_channels)
    return spec.model_copy(update=changes)


def _carrier_caveats(given: ArraySpec, waveform: Waveform) -> list[Caveat]:
    if not (given.frequency_hz and waveform.frequency_hz):
        return []
    if abs(given.frequency_hz / waveform.frequency_hz - 1) < _CARRIER_TOLERANCE:
        return []
    message = (
        f"The array's frequency_hz of {given.frequency_hz / 1e9:.4g} GHz was used, but the middle "
        f"of the configured sweep is {waveform.frequency_hz / 1e9:.4g} GHz. Leave it out, or "
        "calibrate with this chirp."
    )
    return [Caveat("reading_assumed", message, "carrier")]


def _is_in_band(name: str, config: RadarConfig) -> bool:
    low, high = PRESETS[name].band_ghz
    carrier_hz = config.waveforms[0].frequency_hz
    return carrier_hz is None or low - _BAND_MARGIN_GHZ < carrier_hz / 1e9 < high + _BAND_MARGIN_GHZ


def _could_run(name: str, config: RadarConfig) -> bool:
    """By its antennas and band. The platform is only a comment, which an edit may leave wrong."""
    board, highest = PRESETS[name], max(one.transmitters[-1] for one in config.waveforms)
    has_the_antennas = highest < len(board.array.get("transmitters", ()))
    return bool(board.chips) and has_the_antennas and _is_in_band(name, config)


def _is_of_the_platform(name: str, config: RadarConfig) -> bool:
    is_of_the_family = any(chip[:-2] == config.family for chip in PRESETS[name].chips)
    return is_of_the_family and (name.endswith("aop") or not config.is_on_package)


def _fits_the_tables(name: str, config: RadarConfig) -> bool:
    tables, waveform = config.antennas, config.waveforms[0]
    count = waveform.slot_count * len(config.receivers)
    if not len(tables.minus_columns) == len(tables.minus_rows) == count or not waveform.slots:
        return False
    fired = np.array(waveform.transmitters)[np.argsort(waveform.slots)]
    places = _places(name)
    if config.receivers[-1] >= places.shape[1]:
        return False
    drawn = np.column_stack([np.negative(tables.minus_columns), tables.minus_rows])
    return _is_to_scale(places[fired][:, list(config.receivers)].reshape(-1, 2), drawn)


def _fits_the_grid(name: str, config: RadarConfig) -> bool:
    rows, columns = np.reshape(config.antennas.grid[:-2], (-1, 2)).T
    places = _places(name).reshape(-1, 2)[: len(rows)]
    return len(places) == len(rows) and _is_to_scale(places, np.column_stack([columns, -rows]))


def _places(name: str) -> np.ndarray:
    """Transmitters × receivers × (y, z)."""
    array = PRESETS[name].array
    return (np.array(array["transmitters"])[:, np.newaxis] + array["receivers"])[..., 1:]


def _is_to_scale(places: np.ndarray, drawn: np.ndarray) -> bool:
    def scaled(rows: np.ndarray) -> np.ndarray:
        return (rows - rows[0]) / np.maximum(np.ptp(rows, axis=0), 1e-6)

    return np.allclose(scaled(places), scaled(drawn), atol=1e-3)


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
