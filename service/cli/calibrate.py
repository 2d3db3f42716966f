"""`doa calibrate`: an array's response from a folder of recordings, with no server."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import estimator
from estimator import Array
from estimator.calibration.messages import calibration_reply
from estimator.calibration.models import ModelName
from estimator.files.capture.board_calibration import as_line
from estimator.files.folder import ReferenceFolder
from service.cli import calibrate_report, cube_flags, estimate_flags
from service.cli.calibrate_files import Config, Folder, Truth, reference_folder
from service.cli.outputs import Outputs
from service.cli.startup import refuse


@cube_flags.add_for_references
@estimate_flags.add()
def calibrate(
    folder: Folder,
    *,
    truth: Truth = None,
    config: Config = None,
    blind: Annotated[
        bool,
        typer.Option("--blind", help="Use no truth: each snapshot of each file is a detection."),
    ] = False,
    model: Annotated[ModelName, typer.Option(case_sensitive=False, help="What to learn.")] = "auto",
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The calibrated array, for --array.")
    ] = Path("calibrated.json"),
    plot: Annotated[
        Path | None,
        typer.Option(help="The error against angle, before and after. Left out, beside --output."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole reply.")] = False,
    **flags: Any,
) -> None:
    """Learn an array's calibration from recordings at known angles, or blind."""
    if blind and truth:
        refuse("--blind uses no truth. Give it or --truth, not both.")
    with reference_folder(flags, config) as found, Outputs() as outputs:
        outputs.claim("--output", output)
        outputs.claim("--plot", plot := plot or output.with_suffix(".png"))
        if blind:
            found.read_detections(folder)
        else:
            found.read(folder, truth)
        if not found.references:
            refuse(f"{folder} holds no recordings.")
        outputs.spare([*found.inputs, *flags.values()])
        result = estimator.calibrate(found.array.build(), found.references, model, found.options)
        array, about_the_bias = found.with_range_bias()
        result.warnings[:] = [*found.warnings, *result.warnings, *about_the_bias]
        reply = calibration_reply(array, result) | calibrate_report.gain_fields(result.array)
        if line := _ti_line(found, result.array, array.range_bias_m or 0):
            reply["ti_calibration"] = line
        outputs.draft(output).write_text(json.dumps(reply["array"]) + "\n", encoding="utf-8")
        both = {"before": result.before, "after": result.after}
        scores = {label: each for label, each in both.items() if each is not None}
        if scores:
            calibrate_report.save_figure(result.array, scores, outputs.draft(plot))
    if as_json:
        print(json.dumps(reply, indent=2))
        return
    print(f"Model: {result.model}, from {len(found.references)} references.")
    if result.misfits:
        misfits = (f"{name} {misfit:.2%}" for name, misfit in result.misfits.items())
        print(f"Misfit on references left out: {', '.join(misfits)}.\n")
    if scores:
        calibrate_report.print_scores(scores)
        print()
    calibrate_report.print_gains(reply)
    calibrate_report.print_warnings(result.warnings)
    print(f"Saved {output}" + (f" and {plot}." if scores else "."))


def _ti_line(found: ReferenceFolder, array: Array, range_bias_m: float) -> str | None:
    """The calibration as a line for TI's demo. That needs a turn for each transmitter."""
    capture = found.capture
    if not (capture and capture.config and capture.config.is_ti):
        return None
    waveform = capture.mode_of(capture.wanted[0]).waveform
    if waveform is None or waveform.slot_count < len(waveform.transmitters):
        return None
    return as_line(calibrate_report.gains_ahead(array), range_bias_m, capture.config, waveform)
