"""The files of `doa study`: the study that it reads, and the results that it saves."""

import json
from pathlib import Path
from typing import Any

from estimator.errors import InputError
from estimator.studies import StudyResult, figure, to_csv
from estimator.studies.figures import ImageFormat

_LARGEST_FILE = 10_000_000


def read_study(path: Path) -> dict[str, Any]:
    """A JSON object in UTF-8, UTF-16 or Windows' own code page, with or without a mark."""
    with path.open("rb") as file:
        raw = file.read(_LARGEST_FILE + 1)
    if len(raw) > _LARGEST_FILE:
        raise InputError(str(path), "This is too large to be a study. Give its JSON description.")
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    try:
        fields = json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(str(path), f"This is not JSON: {error}.") from None
    if not isinstance(fields, dict):
        raise InputError(str(path), 'Give a JSON object, such as {"preset": "paper-snr"}.')
    return fields


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise InputError(ascii(name), "This name is given twice in one object; keep one.")
        fields[name] = value
    return fields


def save_result(
    result: StudyResult, folder: Path, name: str, image_format: ImageFormat
) -> list[Path]:
    """JSON, CSV, and a figure each for RMSE and PCD, or one for a block-RIP test."""
    # The JSON's longer name keeps it from replacing the study's own file.
    contents = {
        f"{name}.result.json": result.model_dump_json(indent=1).encode(),
        f"{name}.csv": to_csv(result).encode(),
    }
    metrics = {"": None} if result.study.block_rip else {"-rmse": "rmse_db", "-pcd": "pcd"}
    for suffix, metric in metrics.items():
        contents[f"{name}{suffix}.{image_format}"] = figure(result, image_format, metric)
    for file_name, content in contents.items():
        (folder / file_name).write_bytes(content)
    return [folder / file_name for file_name in contents]
