"""`doa live`: a running radar or receiver, a frame at a time."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer

from estimator import InputError
from service.cli import cube_flags, cube_output, estimate_flags, recording_flags
from service.cli.estimate_values import json_fields
from service.cli.live_console import JsonLines, Status
from service.cli.live_plot import FirstFramePlot
from service.cli.live_sources import gives_bearings, open_feed
from service.cli.outputs import Outputs
from service.cli.startup import refuse, refusing, start_estimating
from service.limits import Limits
from service.live import local, pipeline
from service.live.feed import Feed
from service.live.recorder import Recorder
from service.settings import Settings

_SOURCE_HELP = (
    "udp://ADDRESS:PORT to listen for a DCA1000, tcp://HOST:PORT to read KrakenSDR's Heimdall, or "
    "a file to play at its own rate: a recording of either, or WAV or SigMF."
)


@recording_flags.add
@cube_flags.add
def live(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=_SOURCE_HELP)],
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[CONFIGURATION]...", help="The radar's, as for `doa cube`."),
    ] = None,
    *,
    config: Annotated[Path | None, typer.Option(help="The same, as a flag.")] = None,
    request: estimate_flags.Request = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line for each frame.")] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Record as .mcap, .csv, .json, .ply or .pcd."),
    ] = None,
    file_format: Annotated[
        cube_output.OutputFormat | None,
        typer.Option("--format", case_sensitive=False, help="What to print or record."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Save the first frame as a .png, .svg or .pdf figure.")
    ] = None,
    frames: Annotated[int | None, typer.Option(min=1, help="Stop after so many.")] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Serve the live page there, on loopback.")
    ] = None,
    url: Annotated[
        str | None, typer.Option(help="Post each frame to this service, and estimate none here.")
    ] = None,
    key: Annotated[
        str | None, typer.Option(envvar="DOA_API_KEY", help="That service's API key.")
    ] = None,
    include: Annotated[
        list[str] | None, typer.Option(help="Add a map, or a spectrogram, to each line.")
    ] = None,
    **flags: Any,
) -> None:
    """Follow a running radar or KrakenSDR, and show, print or record each frame."""
    settings = start_estimating()
    named = [*(files or ()), *filter(None, [config])]
    with refusing(_with_flag_names), ExitStack() as stack:
        is_band = gives_bearings(source)
        fields = _with_flags(json_fields("--request", request, Limits(settings)), flags, is_band)
        fields |= estimate_flags.include_field(include)
        if file_format == "json" and output is None:
            as_json, file_format = True, None
        chosen = _chosen_format(file_format, output, as_json)
        if is_band and chosen not in (None, "mcap"):
            raise InputError("source", "Bearings are recorded as .mcap, or printed by --json.")
        saved = Outputs()
        saved.claim("--output", output)
        saved.claim("--plot", plot)
        saved.spare([source, *named, request, *flags.values()])
        answerer = _answerer(url, key, stack)
        feed, frame_count = open_feed(source, named, fields, settings, warms_up=url is None)
        stack.callback(feed.close)
        # A full collection would otherwise walk all of numba, for as long as several frames.
        gc.freeze()
        stack.callback(gc.unfreeze)

        progress = pipeline.Progress()
        outputs: list[pipeline.Output] = [JsonLines(feed)] if as_json else []
        if output and chosen == "mcap":
            outputs.append(Recorder(output, feed))
        if plot:
            outputs.append(FirstFramePlot(plot))
        if port is not None:
            outputs.append(_viewer(port, feed, progress, settings))
        prints = as_json or (chosen is not None and output is None)
        outputs.append(Status(feed, progress, prints and sys.stdout.isatty()))

        most = min(filter(None, [frames, frame_count]), default=None)
        with _interruption() as is_interrupted, _writing(output), ExitStack() as open_outputs:
            for one in outputs:
                open_outputs.enter_context(closing(one))
            lines = pipeline.lines(
                feed,
                answerer,
                outputs,
                progress,
                lambda: is_interrupted.is_set() or progress.answered == most,
            )
            _drain(lines, feed, output, None if chosen == "mcap" else chosen)
        if progress.trouble and not progress.answered:
            refuse(f"No frame was answered. {progress.trouble}")


def _with_flags(stated: dict[str, Any], flags: dict[str, Any], is_band: bool) -> dict[str, Any]:
    """--sample-rate-hz is the recording's for time samples, and the chirp's for a radar."""
    own = recording_flags.request_fields(flags)
    if is_band:
        return cube_flags.overlaid_with_flags(stated, flags | {"sample_rate_hz": None}) | own
    if unused := sorted(own.keys() - {"sample_rate_hz"}):
        raise InputError(unused[0], "It is for time samples. A radar has no use for it.")
    return cube_flags.overlaid_with_flags(stated, flags)


def _with_flag_names(message: str) -> str:
    return cube_flags.with_flag_names(recording_flags.with_flag_names(message))


def _chosen_format(given: str | None, output: Path | None, as_json: bool) -> Any:
    """The format of --output, or else of standard output. None if no points are to be written."""
    if output is None:
        if given == "mcap" or (given and as_json):
            raise InputError("--output", f"Name a file for the {given}.")
        return given
    if (chosen := given or output.suffix.lower()[1:]) not in cube_output.FORMATS:
        raise InputError("--output", "Give a name that ends in .mcap, .csv, .json, .ply or .pcd.")
    return chosen


def _answerer(url: str | None, key: str | None, stack: ExitStack) -> pipeline.Answerer:
    if url is None:
        return local.Local()
    from service.cli.client import client_for
    from service.live.remote import Remote

    return Remote(stack.enter_context(client_for(url, key)))


def _viewer(
    port: int, feed: Feed, progress: pipeline.Progress, settings: Settings
) -> pipeline.Output:
    from service.live.viewer import Viewer, listener_on

    listener = listener_on(port)
    typer.echo(f"The live page is at http://127.0.0.1:{listener.getsockname()[1]}/", err=True)
    return Viewer(listener, feed, progress, settings)


def _drain(lines: Iterator[pipeline.Line], feed: Feed, path: Path | None, file_format: Any) -> None:
    """Runs the pipeline to its end, and writes the lines as `doa cube` would if there is a format.

    The file is opened only when the first line has come, so a run with none spares an older file.
    """
    for first in lines:
        if file_format:
            with (
                path.open("w", encoding="utf-8", newline="")
                if path
                else nullcontext(sys.stdout) as stream
            ):
                replies = _flushing(chain([first], lines), stream)
                cube_output.write_points(stream, file_format, feed.reading, feed.warnings, replies)


def _flushing(lines: Iterator[pipeline.Line], stream: TextIO) -> Iterator[pipeline.Line]:
    for line in lines:
        yield line
        stream.flush()


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    """Ctrl-C lets the frame in hand finish, and the files close. A second one does not wait."""
    event = threading.Event()

    def interrupt(*_: object) -> None:
        if event.is_set():
            raise KeyboardInterrupt
        event.set()

    before = {one: signal.signal(one, interrupt) for one in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield event
    finally:
        for one, handler in before.items():
            signal.signal(one, handler)


@contextmanager
def _writing(output: Path | None) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        # Whoever read the lines has had enough. Python would try to flush them again at its exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        refuse(f"{output or 'The output'} cannot be written: {error.strerror}.")
