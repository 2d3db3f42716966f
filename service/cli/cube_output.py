"""A capture's points, written as its frames come, so that their number costs no memory."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, TextIO, get_args

import orjson
import typer

from estimator import Caveat
from estimator.display.tables import doubts_first, warning_label
from estimator.files.files import quoted
from estimator.radar import export, ros
from service.cli.cube_flags import with_flag_names
from service.cli.cube_summary import Summary

OutputFormat = Literal["table", "json", "csv", "ply", "pcd", "mcap"]
FORMATS = get_args(OutputFormat)
_Replies = Iterable[dict[str, Any]]
_HEADING = "frame   range m  velocity m/s   azimuth ° ± σ elevation ° ± σ  SNR dB  confidence\n"


def write(
    stream: TextIO,
    file_format: OutputFormat,
    reading: dict[str, Any],
    warnings: Sequence[Caveat],
    replies: _Replies,
) -> None:
    """How the capture was read, and the warnings, also go to standard error."""
    describe(reading, warnings)
    write_points(stream, file_format, reading, warnings, replies)


def describe(reading: dict[str, Any] | None, warnings: Sequence[Caveat]) -> None:
    for line in _reading_lines(reading) if reading else ():
        typer.echo(line, err=True)
    for warning in doubts_first(warnings):
        warn(warning.cause or warning.code, warning.message, warning.cured)


def write_points(
    stream: TextIO,
    file_format: OutputFormat,
    reading: dict[str, Any] | None,
    warnings: Sequence[Caveat],
    replies: _Replies,
) -> None:
    replies, contents = _summarised(replies), export.Contents([one.to_dict() for one in warnings])
    if file_format == "json":
        stream.write(f'{{"warnings":{_json(contents.warnings)},')
        stream.write(f'"reading":{_json(reading)},"frames":[')
        for count, reply in enumerate(replies):
            stream.write(f"{',' * (count > 0)}\n{_json(reply)}")
        stream.write("\n]}\n")
    elif file_format == "mcap":
        stream.buffer.writelines(ros.bag_bytes(reading, contents.warnings, replies))
    elif file_format == "table":
        stream.write(_HEADING)
        for reply in replies:
            stream.writelines(_table_lines(reply))
    elif file_format == "csv":
        stream.write(export.header("csv", contents))
        for reply in replies:
            stream.write(export.lines("csv", reply, contents.warnings))
    else:
        # The header counts the points, so they wait in a file.
        with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as waiting:
            for reply in replies:
                contents.add(reply)
                waiting.write(export.lines(file_format, reply))
            stream.write(export.header(file_format, contents))
            waiting.seek(0)
            shutil.copyfileobj(waiting, stream)


def _reading_lines(reading: dict[str, Any]) -> Iterator[str]:
    if reading["configuration"]:
        yield f"Configuration: {', '.join(map(quoted, reading['configuration']))}"
    for mode in reading.get("modes", [reading]):
        chirp, array = mode["chirp"], mode["array"]
        carrier = f" about {array['frequency_hz'] / 1e9:.5g} GHz" if "frequency_hz" in array else ""
        yield (
            f"Chirp: {chirp['slope_hz_per_s'] / 1e12:.5g} MHz/µs{carrier}, "
            f"{chirp['sample_rate_hz'] / 1e6:.5g} Msps, a loop every "
            f"{chirp['loop_seconds'] * 1e6:.5g} µs; "
            + "{} loops × {} channels × {} samples".format(*mode["shape"])
        )
    array = reading["array"]
    slots = f"slots {','.join(map(str, array['slots']))}; " if "slots" in array else ""
    yield f"Layout: {reading['layout']}; {slots}phase sign {array['phase_sign']}"
    source = "none" if reading["calibration"] == "none" else f"the {reading['calibration']}'s"
    bias = (
        f", and a range bias of {array['range_bias_m']:z.3f} m" if "range_bias_m" in array else ""
    )
    yield f"Calibration: {source}{bias}"
    if reading["not_applied"]:
        yield f"Not applied, as they steer only the demo: {', '.join(reading['not_applied'])}"


def _summarised(replies: _Replies) -> Iterator[dict[str, Any]]:
    """Passes the replies on, and at their end says each kind of warning and what was found."""
    summary = Summary()
    for reply in replies:
        summary.add(reply)
        yield reply
    for kind, message, cured in summary.warnings():
        warn(kind, message, cured)
    for line in summary.lines():
        typer.echo(line, err=True)


def warn(kind: str, message: str, cured: bool) -> None:
    typer.echo(f"{warning_label(cured)} ({kind}): {with_flag_names(message)}", err=True)


def _json(value: Any) -> str:
    return orjson.dumps(value).decode()


def _table_lines(reply: dict[str, Any]) -> Iterator[str]:
    points = reply["points"]

    def angle(name: str, std: str, row: int) -> str:
        return f"{points[name][row]:7.2f} ± {points[std][row]:5.2f}" if name in points else " " * 15

    across = (
        ("azimuth_deg", "azimuth_std_deg") if "azimuth_deg" in points else ("angle_deg", "std_deg")
    )
    for row, range_m in enumerate(points["range_m"]):
        yield (
            f"{reply['frame']:5} {range_m:9.3f} {points['velocity_mps'][row]:13.3f} "
            f"{angle(*across, row)} {angle('elevation_deg', 'elevation_std_deg', row)} "
            f"{points['snr_db'][row]:7.1f} {points['confidence'][row]:11.2f}\n"
        )
