"""What is typed after a flag, as the value that a request would hold."""

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import typer

from estimator import InputError
from estimator.display.tables import doubts_first, warning_line
from estimator.files.disk import load_files
from estimator.files.files import File
from estimator.files.formats import is_request, read_contents
from estimator.files.iq import pair_up
from estimator.files.json_files import read_fields
from estimator.files.limits import FileLimits
from estimator.files.options import ReadOptions
from estimator.spelling.complex_text import parse_complex
from estimator.spelling.json_text import parse_json
from service.limits import Limits
from service.settings import Settings

PLACES = ("positions", "transmitters", "receivers")
PER_CHANNEL = ("calibration", "noise_covariance")
LISTS = (
    *PLACES,
    *PER_CHANNEL,
    "slots",
    "shape",
    "band_hz",
    "channels",
    "field_of_view_deg",
    "elevation_view_deg",
)
# Here [[0 1 2]] is a plain list as NumPy prints a row, and not one place in space.
_NEVER_ONE_ROW = ("positions", "shape", "field_of_view_deg")


def flag_value(name: str, text: Any) -> Any:
    if name == "phase_sign":
        return {"1": 1, "+1": 1, "-1": -1}.get(text, text)
    if name not in LISTS:
        return text
    if name in PER_CHANNEL and _names_a_file(text):
        return _from_file(name, Path(text))
    is_json = text.lstrip().startswith(("{", "[")) and name in PER_CHANNEL
    is_one_row = name in _NEVER_ONE_ROW and "[" not in text.strip("[] \t\n")
    if is_json or (re.match(r"\s*\[\s*\[", text) and not is_one_row):
        try:
            return json.loads(text)
        except ValueError as error:
            raise InputError(f"array.{name}", f"This is not valid JSON: {error}.") from None
    rows = [_entries(name, row) for row in text.strip("[] ").split(";") if row.strip()]
    return rows if ";" in text else next(iter(rows), [])


def json_fields(flag: str, text: str | None, limits: FileLimits | None = None) -> dict[str, Any]:
    """The object that is typed after a flag, or is in the file that it names."""
    if text is None:
        return {}
    limits, typed = limits or Limits(Settings()), os.fsencode(text)
    is_inline = typed.lstrip().startswith(b"{")
    return read_fields(
        File(flag, typed) if is_inline else load_files([Path(text)], limits)[0], limits
    )


def _entries(name: str, row: str) -> list[Any]:
    # A gain may be written "1 - 2i".
    entries = re.split(r"\s*,\s*" if "," in row else r"\s+", row.strip())
    if name not in PLACES:
        return entries
    try:
        return [float(entry) for entry in entries]
    except ValueError:
        raise InputError(
            f"array.{name}",
            "Give numbers with commas between them, or rows of x,y,z with semicolons between "
            "those. An array in a JSON file goes after --array.",
        ) from None


def _names_a_file(text: str) -> bool:
    """By its suffix too, so that one which is missing is reported as a file."""
    has_suffix = re.search(r"\.[a-zA-Z]\w{1,4}$", text)
    return bool(has_suffix or os.path.isfile(text)) and not _is_numbers(text)  # noqa: PTH113


def _is_numbers(text: str) -> bool:
    """True for a list such as 1,1.e0, whose end looks like a file's suffix."""
    try:
        return len([parse_complex(entry) for entry in _entries("calibration", text)]) > 1
    except ValueError:
        return False


def _from_file(name: str, path: Path) -> Any:
    limits, field = Limits(Settings()), f"array.{name}"
    try:
        files = load_files([path], limits)
        if is_request(files[0]):
            return _from_json(name, files[0], parse_json(files[0].data, limits))
        contents = read_contents(files, ReadOptions(), limits, None)
    except InputError as error:
        raise InputError(field, error.message) from None
    for caveat in doubts_first(contents.warnings):
        typer.echo(warning_line(caveat, f" on {path.name}"), err=True)
    values = contents.values.squeeze()
    if name == "calibration" and values.shape[1:] == (2,) and not np.iscomplexobj(values):
        values = pair_up(values, "iq")[:, 0]
    if values.ndim not in ((1,) if name == "calibration" else (1, 2)):
        raise InputError(
            field, f"{path.name} holds shape {values.shape}. Give one value for each channel."
        )
    return {"re": values.real.astype(float).tolist(), "im": values.imag.astype(float).tolist()}


def _from_json(name: str, file: File, document: Any) -> Any:
    """The values alone, or those of an array or a request that holds them."""
    array = document.get("array", document) if isinstance(document, dict) else None
    if not isinstance(array, dict):
        return document
    if array.get("response"):
        raise file.error("holds more than gains. Give it after --array.")
    return array.get(name, document)
