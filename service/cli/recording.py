"""`doa recording`: every station or talker in a file of time samples, with no server."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress

from estimator.display.tables import as_text
from estimator.files.disk import load_files
from estimator.files.json_files import overlaid
from estimator.files.recording.request import open_recording
from service.cli import estimate_flags, recording_flags
from service.cli.estimate_values import json_fields
from service.cli.outputs import Outputs
from service.cli.startup import refusing, start_estimating
from service.limits import Limits

_FILES_HELP = "WAV, SigMF, Heimdall frames, raw IQ, NumPy, MATLAB, HDF5 or a table."


@recording_flags.add
@estimate_flags.add("array", "reading", "estimator")
def recording(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help=_FILES_HELP)],
    *,
    request: estimate_flags.Request = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the reply as JSON.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Also save a .png, .svg or .pdf figure of it.")
    ] = None,
    include: Annotated[list[str] | None, typer.Option(help="Add spectrogram to the JSON.")] = None,
    **flags: Any,
) -> None:
    """Find every station in a band, or every talker in a room."""
    settings, outputs = start_estimating(), Outputs()
    limits = Limits(settings)
    with refusing(_with_flag_names):
        outputs.claim("--plot", plot)
        fields = estimate_flags.request_fields(flags) | estimate_flags.include_field(include)
        fields |= recording_flags.request_fields(flags)
        stated = json_fields("--request", request, limits)
        loaded = load_files(files, limits, is_mapped=True)
        outputs.spare([*(file.name for file in loaded), request, *flags.values()])
        opened = open_recording(loaded, overlaid(stated, fields), limits)
        limits.check_recording(opened.estimator)
        is_watched = sys.stderr.isatty()
        with Progress(console=Console(stderr=True), transient=True, disable=not is_watched) as bar:
            task = bar.add_task("Reading", total=1)
            extras = ["spectrogram"] if plot else []
            result = opened.answer(
                *extras, progress=lambda share: bar.update(task, completed=share)
            )
        if plot:
            with outputs:
                result.plot().savefig(outputs.draft(plot))
    if not opened.setup.include:
        result.spectrogram = None
    print(json.dumps(result.to_dict()) if as_json else as_text(result.parts()))


def _with_flag_names(message: str) -> str:
    return estimate_flags.with_flag_names(recording_flags.with_flag_names(message))
