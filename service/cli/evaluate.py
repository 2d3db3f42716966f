"""`doa evaluate`: scores on a folder of recordings whose truth is known, with no server."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import estimator
from estimator.calibration.scores import Outcome
from estimator.display.tables import doubts_first
from service.cli import calibrate_report, cube_flags, estimate_flags
from service.cli.calibrate_files import Config, Folder, Truth, reference_folder
from service.cli.outputs import Outputs


@cube_flags.add_for_references
@estimate_flags.add()
def evaluate(
    folder: Folder,
    *,
    truth: Truth = None,
    config: Config = None,
    plot: Annotated[
        Path | None, typer.Option(help="Save the error against angle as a .png, .svg or .pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every estimate too.")] = False,
    **flags: Any,
) -> None:
    """Score the estimates of recordings against their truth."""
    with reference_folder(flags, config) as found, Outputs() as outputs:
        outputs.claim("--plot", plot)
        found.read(folder, truth)
        outputs.spare([*found.inputs, *flags.values()])
        array = found.array.build()
        scores = estimator.evaluate(array, found.references, found.options)
        if plot:
            calibrate_report.save_figure(array, {found.options.method: scores}, outputs.draft(plot))
    errors = found.range_errors_m
    if as_json:
        warnings = [caveat.to_dict() for caveat in found.warnings]
        more = {"warnings": warnings} | ({"range_errors_m": errors} if errors else {})
        print(json.dumps(scores.to_dict() | more, indent=2))
        return
    width = max(len(str(result.id)) for result in scores.results)
    for result in scores.results:
        print(f"{result.id!s:{width}}  {_summary(result)}")
    print()
    calibrate_report.print_scores({found.options.method: scores})
    if errors:
        print(f"{'range_bias_m':18}{sum(errors) / len(errors):+z10.3f}")
    calibrate_report.print_warnings(found.warnings)


def _summary(result: Outcome) -> str:
    parts = []
    for match in result.matches:
        error = "missed" if match.error_deg is None else f"off by {match.error_deg:+z.3f}°"
        if match.elevation_error_deg is not None:
            error += f" and {match.elevation_error_deg:+z.3f}° in elevation"
        parts.append(f"{match.true_deg:z7.2f}° {error}")
    parts += [f"{result.ghosts} ghost(s)"] if result.ghosts else []
    warnings = result.estimate.warnings if result.estimate else []
    for caveat in doubts_first(warnings):
        parts.append((caveat.cause or caveat.code) + (" (cured)" if caveat.cured else ""))
    return "; ".join(parts) or "no source"
