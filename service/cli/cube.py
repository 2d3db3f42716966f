"""`doa cube`: a radar's capture as a point cloud, with no server."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from estimator.files.capture import Capture, on_disk, open_capture
from estimator.radar.capture import frame_reply
from service.cli import cube_flags, estimate_flags
from service.cli.cube_output import FORMATS, OutputFormat, write
from service.cli.estimate_values import json_fields
from service.cli.outputs import Outputs
from service.cli.startup import refuse, refusing, start_estimating
from service.limits import Limits

_FILES_HELP = (
    "A DCA1000's .bin files or pcap, a cube in .npy, .npz, .mat or HDF5, or a capture's folder; "
    "and the configuration, unless it lies beside them."
)


@cube_flags.add
def cube(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help=_FILES_HELP)],
    *,
    config: Annotated[
        Path | None, typer.Option(help="The configuration, if it is not among the files.")
    ] = None,
    request: estimate_flags.Request = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Save the points as .json, .csv, .ply, .pcd or .mcap."),
    ] = None,
    file_format: Annotated[
        OutputFormat | None,
        typer.Option("--format", case_sensitive=False, help="What to print or save."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Short for --format json.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(help="Save the first frame's map and points as a .png, .svg or .pdf figure."),
    ] = None,
    include: Annotated[
        list[str] | None,
        typer.Option(help="Add range_doppler, range_azimuth or snapshots to the JSON."),
    ] = None,
    **flags: Any,
) -> None:
    """Turn an FMCW radar's raw capture into a point cloud."""
    limits = Limits(start_estimating())
    chosen: Any = "json" if as_json else file_format
    chosen = chosen or (output.suffix.lower()[1:] if output else "table")
    if chosen not in FORMATS:
        refuse(
            "--output: Give a file name that ends in .json, .csv, .ply, .pcd or .mcap, or give "
            "--format."
        )
    named = [*files, *filter(None, [config])]
    with refusing(cube_flags.with_flag_names), _writing(output or plot):
        stated = json_fields("--request", request, limits)
        fields = cube_flags.overlaid_with_flags(stated, flags)
        fields |= estimate_flags.include_field(include)
        outputs = Outputs()
        outputs.claim("--output", output)
        outputs.claim("--plot", plot)
        outputs.spare([*named, request, *flags.values()])
        capture = open_capture(on_disk(named), fields, limits)
        outputs.spare(source.name for source in capture.sources)
        with outputs, _opened(output and outputs.draft(output)) as stream:
            is_quiet = output is None and sys.stdout.isatty()
            replies = _replies(capture, plot and outputs.draft(plot), is_quiet)
            write(stream, chosen, capture.reading, capture.warnings, replies)
        if saved := [typer.format_filename(path) for path in (output, plot) if path]:
            typer.echo(f"Saved {' and '.join(saved)}.", err=True)


@contextmanager
def _writing(path: Path | None) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        refuse(f"{path or 'The output'} cannot be written: {error.strerror}.")


def _opened(path: Path | None) -> AbstractContextManager[TextIO]:
    return path.open("w", encoding="utf-8", newline="") if path else nullcontext(sys.stdout)


def _replies(capture: Capture, plot: Path | None, is_quiet: bool) -> Iterator[dict[str, Any]]:
    """Each frame's reply. If `is_quiet` there is no progress bar, as the points scroll by.

    The first frame is drawn to `plot`.
    """
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    is_hidden = is_quiet or len(capture.wanted) == 1
    bar = Progress(*columns, console=Console(stderr=True), redirect_stdout=False, disable=is_hidden)
    with bar:
        frames = bar.track(capture.frames(), len(capture.wanted), description="Frames")
        for frame, samples, caveats in frames:
            is_drawn = plot is not None and frame == capture.wanted.start
            mode = capture.mode_of(frame)
            include: Any = mode.setup.include + (("range_doppler",) if is_drawn else ())
            reply = frame_reply(mode.estimator, frame, samples, caveats, include)
            reply |= capture.schedule.stamp(frame)
            if plot and is_drawn:
                from estimator.radar.figure import cloud_image

                plot.write_bytes(cloud_image(reply, plot.suffix.lower()[1:]))
                if "range_doppler" not in mode.setup.include:
                    del reply["range_doppler"]
            yield reply
