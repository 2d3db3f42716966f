"""The files of `doa study`: the study that it reads, and the results that it saves."""

from pathlib import Path
from typing import Any

from estimator.errors import InputError
from estimator.files.disk import load_files
from estimator.spelling.json_text import parse_json
from estimator.studies import StudyResult, figure, to_csv
from estimator.studies.figures import ImageFormat
from service.cli.outputs import Outputs
from service.cli.startup import load_settings
from service.limits import Limits


def read_study(path: Path) -> dict[str, Any]:
    """A JSON object, read as the server would read it."""
    limits = Limits(load_settings())
    text = load_files([path], limits)[0].data
    fields = parse_json(text, limits, str(path))
    if not isinstance(fields, dict):
        raise InputError(str(path), 'Give a JSON object, such as {"preset": "paper-snr"}.')
    return fields


def save_result(
    result: StudyResult, folder: Path, name: str, image_format: ImageFormat, source: str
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
    with Outputs() as outputs:
        for file_name, content in contents.items():
            outputs.claim("--out", folder / file_name)
            outputs.draft(folder / file_name).write_bytes(content)
        outputs.spare([source])
    return [folder / file_name for file_name in contents]
