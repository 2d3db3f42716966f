"""Which columns of a table hold the samples, by its header or else by their values."""

from dataclasses import dataclass, field

import numpy as np

from estimator import Caveat
from estimator.numerics.types import Complexes
from service.readers.files import File, quoted
from service.readers.options import ReadOptions
from service.readers.table import header
from service.readers.table.cells import is_imaginary
from service.readers.table.header import Column
from service.readers.table.outline import Outline
from service.readers.table.rows import Row

_SHORTEST_RAMP = 3
_REORDERED = Caveat(
    "reading_assumed",
    "The table's channels were put in the order of their numbers. To keep the file's order, "
    "set skip_rows and skip_columns to pass over its header and index.",
)
_TEXT_PASSED_OVER = Caveat(
    "reading_assumed", "Cells to the right of the table's numbers hold text and were passed over."
)


@dataclass(slots=True)
class Selection:
    places: list[int]
    """Columns to read, with each Q after its I if `is_paired`."""
    is_paired: bool = False
    sensor_index: int | None = None
    """A column that numbers each row's sensor."""
    warnings: list[Caveat] = field(default_factory=list)


def select_columns(
    file: File, outline: Outline, body: list[Row], options: ReadOptions
) -> Selection:
    span = outline.span
    if options.skip_columns is not None:
        span = range(options.skip_columns, span.stop)
    names = _names(file, outline, span)
    indices = [at for at in span if header.is_index(names[at]) and _is_real(body, at)]
    if options.skip_columns is not None or len(indices) == len(span):
        indices = []
    pairs, single = header.iq_columns(names)
    is_paired = bool(pairs) and options.iq_order is None and _is_real(body, pairs[0].places[0])
    if is_paired and single:
        raise file.error(
            f"has a column {quoted(names[single[0]])} with no partner. Give each I column a Q "
            "column of the same name, or set iq_order to pair them by place."
        )
    passed_over = set(indices)
    columns = [Column((at,), header.words(names[at])) for at in span if at not in passed_over]
    if is_paired:
        columns = pairs
    elif options.iq_order is None:
        _refuse_polar(file, [names[at] for at in span if _is_real(body[:1], at)])
    ordered = header.in_numbered_order(columns)
    selection = Selection([at for column in ordered for at in column.places], is_paired)
    selection.sensor_index = next((at for at in indices if header.is_sensor_index(names[at])), None)
    if ordered != columns:
        selection.warnings.append(_REORDERED)
    if not is_paired and any(len(row.cells) > span.stop for row in body):
        selection.warnings.append(_TEXT_PASSED_OVER)
    return selection


def in_sensor_order(values: Complexes, numbers: list[str], selection: Selection) -> Complexes:
    """Rows by rising sensor number, as a spreadsheet's user may have sorted them otherwise."""
    if not all(number.isdecimal() and len(number) < 10 for number in numbers):
        return values
    order = np.argsort(list(map(int, numbers)), kind="stable")
    if len(set(numbers)) == len(numbers) and (np.diff(order) < 0).any():
        selection.warnings.append(_REORDERED)
        return values[order]
    return values


def without_unnamed_index(file: File, values: Complexes, is_complex: bool) -> Complexes:
    """Drop leading columns that rise in even steps, as an index or a time does and no signal."""
    while values.shape[1] > 1 and _is_ramp(values[:, 0], is_complex or values.shape[1] % 2 == 1):
        values = values[:, 1:]
    first, rest = values[:, 0], values[:, 1:]
    rises = len(first) >= _SHORTEST_RAMP and (np.diff(first.real) > 0).all()
    if rises and not first.imag.any() and rest.imag.any():
        raise file.error(
            "starts with a column of rising real numbers, which may be times or positions and not "
            "samples. Set skip_columns to the number of columns before the samples, or to 0.",
            "skip_columns",
        )
    return values


def _is_ramp(column: Complexes, is_spare: bool) -> bool:
    steps = np.diff(column.real)
    if column.imag.any() or not steps.size:
        return False
    if len(column) < _SHORTEST_RAMP:
        return is_spare and column[0] in (0, 1) and bool(steps[0] == 1)
    # Where dropping it would leave an I without its Q, only a plain count is convincing.
    is_count = column[0] in (0, 1) and (steps == 1).all()
    return bool(is_count or (is_spare and steps[0] > 0 and np.ptp(steps) < 0.02 * steps[0]))


def _names(file: File, outline: Outline, span: range) -> list[str]:
    """A name for each column, from the heading that says most; blank outside the span."""
    best = [""] * span.stop
    for row in outline.headings:
        names, has_pairs = row.cells, bool(header.iq_columns(row.cells)[0])
        if has_pairs and len(names) == span.stop - 1:
            names = ["", *names]  # R gives its column of row names no name.
        if has_pairs and len(names) < span.stop and row is outline.headings[-1]:
            raise file.error(
                f"names {len(names)} columns in line {row.line}, but its rows have {span.stop}. "
                "If it has decimal commas, save it with semicolons between the cells."
            )
        if len(names) >= span.stop and _meaning(names) >= _meaning(best):
            best = names
    return [name if at >= span.start else "" for at, name in enumerate(best)]


def _meaning(names: list[str]) -> tuple[int, int]:
    numbered = sum(any(map(str.isdecimal, header.words(name))) for name in names)
    return len(header.iq_columns(names)[0]), numbered + sum(map(header.is_polar, names))


def _is_real(rows: list[Row], place: int) -> bool:
    return not any(is_imaginary(row.cells[place]) for row in rows if place < len(row.cells))


def _refuse_polar(file: File, names: list[str]) -> None:
    for name in filter(header.is_polar, names):
        raise file.error(
            f"has a column {quoted(name)}, which is not I or Q. Convert magnitude and phase to "
            "real and imaginary parts, or remove the column."
        )
