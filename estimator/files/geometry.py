"""The user's array and the file's, put together."""

from typing import Any

import numpy as np

from estimator.array.geometry import Array
from estimator.errors import InputError
from estimator.files.files import Contents, Geometry, no_geometry
from estimator.files.json_files import COUNTS, LENGTHS
from estimator.files.options import ReadOptions
from estimator.result import Caveat
from estimator.wire import ArraySpec

# Of the array's extent. It lets a table round its positions to three digits.
_AGREEMENT = 0.01


def is_stated(array: ArraySpec) -> bool:
    """Whether the user has said where the sensors are."""
    return any(getattr(array, name) is not None for name in (*LENGTHS, *COUNTS))


def stated_sensors(array: ArraySpec) -> int | None:
    """The number of channels. The array cannot be built yet, as the file may hold its carrier."""
    array = array.written_out()
    on_a_panel = (array.rows or 0) * (array.columns or 0)
    virtual = len(array.transmitters or ()) * len(array.receivers or ())
    return len(array.positions or ()) or array.elements or on_a_panel or virtual or None


def with_positions(
    array: ArraySpec, found: Geometry | InputError | None, warnings: list[Caveat]
) -> dict[str, Any]:
    """The array's fields, with the file's positions if the user gave none. Adds to `warnings`."""
    fields = {name: getattr(array, name) for name in array.model_fields_set}
    if is_stated(array):
        return fields
    if not isinstance(found, Geometry):
        raise found or no_geometry()
    warnings += found.caveats
    return (
        fields
        | {"positions": found.positions.tolist()}
        | ({"unit": found.unit} if found.unit else {})
    )


def completed(
    array: ArraySpec, contents: Contents, options: ReadOptions, needs_carrier: bool
) -> ArraySpec:
    """The user's array, with what it leaves out taken from the file."""
    found = contents.geometry
    fields = with_positions(array, found, contents.warnings)
    unit = fields.get("unit", array.written_out().unit)
    has_carrier = array.frequency_hz or array.wavelength_m
    if contents.frequency_hz and not has_carrier and (needs_carrier or unit != "wavelength"):
        fields |= {"frequency_hz": contents.frequency_hz, "unit": unit}
    spec = ArraySpec.model_validate(fields | _for_sound(fields, unit, contents, options))
    if is_stated(array) and isinstance(found, Geometry) and contents.is_table:
        contents.warnings += _disagreement(spec.build(), found)
    return spec


def _for_sound(
    fields: dict[str, Any], unit: str, contents: Contents, options: ReadOptions
) -> dict[str, Any]:
    """A wavelength in place of the frequency, which an array takes for a radio carrier."""
    frequency, wavelength = fields.get("frequency_hz"), fields.get("wavelength_m")
    if options.speed_of_sound_mps:
        if wavelength or not frequency:
            raise InputError(
                "speed_of_sound_mps", "It goes with frequency_hz, in place of wavelength_m."
            )
        wavelength = options.speed_of_sound_mps / (contents.heard_hz or frequency)
        return {"frequency_hz": None, "wavelength_m": wavelength}
    if contents.heard_hz is None:
        return {}
    if not wavelength and fields.get("unit") != "wavelength":
        raise InputError(
            "speed_of_sound_mps",
            "Real channels are taken for sound. Give speed_of_sound_mps, which is about 343 in "
            "air and 1480 in water; or set unit to wavelength.",
        )
    return {"frequency_hz": None}


def _disagreement(array: Array, found: Geometry) -> list[Caveat]:
    if len(found.positions) != array.size:
        return []
    if found.positions.ndim == 2:
        given = array.points
    else:
        given = array.positions if array.dimensions == 1 else array.points[:, 1]
    given, held = given - given.mean(axis=0), found.positions - found.positions.mean(axis=0)
    # Where the table's unit cannot be compared, any will do.
    scale = float(np.linalg.norm(given) / np.linalg.norm(held))
    if found.unit == "wavelength":
        scale = 1
    elif found.unit and array.wavelength_m:
        scale = 1 / array.wavelength_m
    tolerance = _AGREEMENT * array.aperture
    if np.abs(given - scale * held).max() <= tolerance:
        return []
    is_mirrored = np.abs(given + scale * held).max() <= tolerance
    fault = "run the other way, which mirrors every angle" if is_mirrored else "are not the same"
    message = (
        f"The array given was used, but the positions in the table {fault}. "
        "Leave the array's positions out to use the table's."
    )
    return [Caveat("reading_assumed", message, "positions_disagree")]
