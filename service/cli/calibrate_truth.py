"""A table of recordings and their truth: a row for each source."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from estimator import InputError

_OF_A_SOURCE = ("angle_deg", "azimuth_deg", "elevation_deg", "range_m")
_OF_A_FILE = ("doppler", "noise_std")
_SUFFIXES = (".csv", ".tsv", ".txt")
_FIRST_LINE_BYTES = 4096
COLUMNS = "Give the columns file and angle_deg, or file, azimuth_deg and elevation_deg."


def find_table(folder: Path) -> Path | None:
    """The one table there that has a column named file."""
    tables = [path for path in sorted(folder.iterdir()) if is_table(path)]
    if len(tables) > 1:
        names = " and ".join(path.name for path in tables[:2])
        raise InputError("--truth", f"Both {names} list recordings. Say which holds the truth.")
    return tables[0] if tables else None


def is_table(path: Path) -> bool:
    if path.suffix.lower() not in _SUFFIXES or not path.is_file():
        return False
    with path.open("rb") as stream:
        header = stream.readline(_FIRST_LINE_BYTES).decode("utf-8-sig", "replace")
    return "file" in [cell.strip(' "\r\n').lower() for cell in re.split("[,;\t]", header)]


def read_table(path: Path) -> dict[str, dict[str, Any]]:
    """Each file's fields of a reference. A row with no angle says that the file has no source."""
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    try:
        header, *rows = [*csv.reader(io.StringIO(text), delimiter=delimiter)] or [[]]
    except csv.Error as error:
        raise InputError("--truth", f"{path.name} is not a table: {error}. {COLUMNS}") from None
    names = [name.strip().lower() for name in header]
    angle = next((name for name in _OF_A_SOURCE[:2] if name in names), None)
    if "file" not in names or angle is None:
        raise InputError("--truth", f"{path.name} has the columns {names[:8]}. {COLUMNS}")
    for name in set(names) & {"range", "elevation", "distance", "distance_m", "el"}:
        raise InputError("--truth", f"Call the column {name} range_m or elevation_deg.")
    files: dict[str, dict[str, Any]] = {}
    for line, row in enumerate(rows, 2):
        cells = {name: cell.strip() for name, cell in zip(names, row, strict=False) if cell.strip()}
        where = f"Line {line} of {path.name}"
        if any(cell.strip() for cell in row[len(names) :]):
            raise InputError(
                "--truth", f"{where} has more cells than the header. Write 1.5, not 1,5."
            )
        if cells and "file" not in cells:
            raise InputError("--truth", f"{where} names no file. Repeat the name for each source.")
        if cells:
            _add(files.setdefault(cells["file"], {angle: []}), cells, angle, where)
    if not files:
        raise InputError("--truth", f"{path.name} has no rows. Add one for each recording.")
    return files


def _add(fields: dict[str, Any], cells: dict[str, str], angle: str, where: str) -> None:
    for name in cells.keys() & {*_OF_A_SOURCE, *_OF_A_FILE}:
        try:
            value = float(cells[name].replace(",", ".").replace("−", "-").removesuffix("°"))
        except ValueError:
            message = f"{where} has {cells[name][:40]!r} as {name}. Give one number a cell."
            raise InputError("--truth", message) from None
        if name in _OF_A_FILE:
            fields[name] = value
        elif angle in cells:
            fields.setdefault(name, []).append(value)
