"""A sheet of an Excel workbook, read as the table that it would be saved as."""

import csv
import io
import warnings
from collections.abc import Iterator
from typing import Any

from estimator.files.containers import open_zip
from estimator.files.files import Contents, File, listed, quoted
from estimator.files.limits import FileLimits
from estimator.files.options import ReadOptions
from estimator.files.table import cells, read_table

# A cell costs far more to parse in XML than a sample does in any other format.
_COST_RATIO = 16
_Sheet = list[tuple[Any, ...]]


def read_workbook(
    file: File, options: ReadOptions, limits: FileLimits, sensors: int | None
) -> Contents:
    _check_size(file, limits)
    with file.parsed_as("an Excel workbook"):
        sheet = _chosen(file, dict(_sheets(file, options.variable, limits)), options.variable)
    # Complex numbers are text to Excel, with the decimal mark of whoever saved them.
    written = [cell for row in sheet for cell in row if _is_written_number(cell)]
    decimal = options.decimal or cells.decimal_mark(written, "\t")
    if decimal is None:
        message = (
            'has text such as 1,234, whose mark may set off thousands. Set decimal to "," or ".".'
        )
        raise file.error(message, "decimal")
    table = File(file.name, _as_text(sheet, decimal).encode(errors="replace"))
    return read_table(table, options.model_copy(update={"decimal": decimal}), limits, sensors, "\t")


def sheets_as_lines(file: File, limits: FileLimits) -> list[list[str]]:
    """Each visible sheet as it would be saved, with tabs between its cells."""
    _check_size(file, limits)
    with file.parsed_as("an Excel workbook"):
        return [_as_text(sheet, ".").splitlines() for _, sheet in _sheets(file, None, limits)]


def _check_size(file: File, limits: FileLimits) -> None:
    size = sum(entry.file_size for entry in open_zip(file).infolist())
    most = limits.max_unpacked_bytes // _COST_RATIO
    if size > most:
        raise file.error(
            f"unpacks to more than the limit of {most:,} bytes for a workbook"
            f"{limits.setting('max_unpacked_bytes', _COST_RATIO)}. Save the sheet as CSV."
        )


def _as_text(sheet: _Sheet, decimal: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows(
        [_text(cell, decimal) for cell in row] for row in sheet
    )
    return text.getvalue()


def _sheets(file: File, wanted: str | None, limits: FileLimits) -> Iterator[tuple[str, _Sheet]]:
    """Every sheet's name, with the rows of those that may be the one to read."""
    from openpyxl import load_workbook

    warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
    book = load_workbook(io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False)
    room = 2 * limits.max_samples / _COST_RATIO
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some writers understate them.
        rows = []
        is_read = sheet.title == wanted if wanted else sheet.sheet_state == "visible"
        for row in sheet.iter_rows(values_only=True) if is_read else ():
            room -= len(row) or 0.1
            if room < 0:
                raise file.error(
                    "has more cells than the limit for a workbook"
                    f"{limits.setting('max_samples', _COST_RATIO // 2)}. Save the sheet as CSV."
                )
            rows.append(row)
        yield sheet.title, rows


def _chosen(file: File, sheets: dict[str, _Sheet], wanted: str | None) -> _Sheet:
    filled = [name for name, rows in sheets.items() if _count_of_numbers(rows) > 1]
    if len(filled) == 1:
        return sheets[filled[0]]
    if not filled and wanted in (None, *sheets):
        raise file.error("has no numbers. If they are formulas, open the workbook and save it.")
    cause = "has numbers on several sheets" if filled else f"has no sheet {quoted(str(wanted))}"
    names = listed([quoted(name) for name in filled or sheets])
    raise file.error(f"{cause}. Set variable to one of: {names}.", "variable")


def _count_of_numbers(rows: _Sheet) -> int:
    return sum(
        type(cell) in (int, float) or _is_written_number(cell) for row in rows for cell in row
    )


def _is_written_number(cell: Any) -> bool:
    return isinstance(cell, str) and cells.is_number(cell)


def _text(cell: Any, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", decimal)
    return "" if cell is None else " ".join(str(cell).splitlines())
