"""`doa estimate`: the angles in a file, with no server."""

import dataclasses
import json
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from estimator import Candidate, Estimate, InputError, Source
from estimator.files.disk import load_files
from estimator.files.json_files import overlaid
from estimator.files.request import read_request
from estimator.options import Extra
from service.cli import estimate_flags, estimate_plots, estimate_report
from service.cli.estimate_values import json_fields
from service.cli.outputs import Outputs
from service.cli.startup import refusing, start_estimating
from service.limits import Limits

_FILES_HELP = (
    "NumPy, MATLAB, Octave, HDF5, SigMF, WAV, Heimdall frames, raw IQ, CSV, Excel or a JSON "
    "request; - for standard input."
)


@estimate_flags.add()
def estimate(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help=_FILES_HELP)],
    *,
    request: estimate_flags.Request = None,
    output: Annotated[
        Literal["table", "json", "plot"],
        typer.Option("--format", case_sensitive=False, help="What to print."),
    ] = "table",
    as_json: Annotated[bool, typer.Option("--json", help="Short for --format json.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Also save the spectrum as a .png, .svg or .pdf figure.")
    ] = None,
    include: Annotated[
        list[str] | None, typer.Option(help="Add spectrum or coefficients to the JSON.")
    ] = None,
    **flags: Any,
) -> None:
    """Find the sources in a file of samples."""
    limits = Limits(start_estimating())
    output = "json" if as_json else output
    outputs = Outputs()
    with refusing(estimate_flags.with_flag_names):
        outputs.claim("--plot", plot)
        stated = json_fields("--request", request, limits)
        fields = overlaid(stated, estimate_flags.request_fields(flags))
        fields |= estimate_flags.include_field(include)
        loaded = load_files(files, limits)
        outputs.spare([*(file.name for file in loaded), request, *flags.values()])
        reading = read_request(loaded, fields, limits)
        for_plot: tuple[Extra, ...] = ("spectrum",) if plot or output == "plot" else ()
        result = reading.estimator.estimate(reading.measurement, {*reading.include, *for_plot})
        result.warnings = [*reading.caveats, *result.warnings]
        if reading.lacks_bearings:
            directions: list[Source | Candidate] = [*result.sources, *result.candidates]
            for seen in directions:
                seen.bearing_deg = reading.bearing_deg(seen.u)
        if for_plot and result.spectrum and not result.spectrum.u.size:
            message = "The spectrum has no cell in so narrow a view. Widen it, or raise grid_size."
            raise InputError("estimator.field_of_view_deg", message)
        view_deg = reading.estimator.options.azimuth_view_deg
        if plot and result.spectrum:
            with outputs:
                estimate_plots.save_figure(result, result.spectrum, outputs.draft(plot), view_deg)
    if output == "plot" and result.spectrum:
        estimate_plots.print_plot(result, result.spectrum, view_deg)
    _print(result, output, with_spectrum="spectrum" in reading.include)


def _print(result: Estimate, output: str, with_spectrum: bool) -> None:
    if output == "json":
        asked = result if with_spectrum else dataclasses.replace(result, spectrum=None)
        print(json.dumps(asked.to_dict(), indent=2))
    else:
        estimate_report.print_table(result)
