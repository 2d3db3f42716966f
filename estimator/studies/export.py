"""A study's rows as CSV."""

import csv
import io
from typing import Any

from estimator.studies.result import AccuracyRow, BlockRipRow, StudyResult

_FORMULA_SIGNS = ("=", "+", "-", "@")


def to_csv(result: StudyResult) -> str:
    """A line for each row, with the JSON's names. An interval takes two columns."""
    fields = (BlockRipRow if result.study.block_rip else AccuracyRow).model_fields
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(column for name in fields for column in _columns(name))
    for row in result.rows:
        writer.writerow(cell for _, value in row for cell in _cells(value))
    return text.getvalue()


def _columns(name: str) -> list[str]:
    return [f"{name}_low", f"{name}_high"] if name.endswith("_ci") else [name]


def _cells(value: Any) -> list[Any]:
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, list):
        return ["; ".join(f"{failure.count}: {failure.reason}" for failure in value)]
    if isinstance(value, dict):
        return ["; ".join(f"{count}: {code}" for code, count in value.items())]
    if isinstance(value, float) and value.is_integer():
        return [int(value)]
    # A spreadsheet would run such a label as a formula.
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_SIGNS):
        return [f"'{value}"]
    return [value]
