"""A batch job's results, streamed a chunk at a time so that their size costs no memory."""

import csv
import io
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import Any

import orjson

from estimator.studies.export import as_text
from service.jobs.schemas import Standing
from service.runner import Runner
from worker.batches import split_output
from worker.store import Job

_SOURCE_COLUMNS = ("angle_deg", "u", "std_deg", "power", "snr_db", "unrefined_u")
_COLUMNS = (
    *("item", "id", "source", *_SOURCE_COLUMNS, "amplitude_re", "amplitude_im"),
    *("noise_std", "residual_fraction", "warnings", "error", "doubts", "confidence"),
    # New columns go last, so that the released ones keep their places.
    *("azimuth_deg", "azimuth_std_deg", "elevation_deg", "elevation_std_deg", "bearing_deg"),
    *("doppler", "range_m", "range_std_m"),
)


async def as_json(job: Job, outputs: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    """The JSON of a `BatchJobResult`. An item whose chunk is not done is null."""
    yield orjson.dumps(Standing.fields_of(job))[:-1] + b',"results":['
    written = 0
    async for output in outputs:
        span, results = split_output(output)
        yield _continued([b"null"] * (span.start - written) + [results[1:-1]], written)
        written = span.stop
    yield _continued([b"null"] * (job.total - written), written) + b"]}"


def _continued(elements: list[bytes], written: int) -> bytes:
    return b",".join([b"", *elements] if written else elements)


async def as_csv(outputs: AsyncIterator[bytes], runner: Runner) -> AsyncIterator[str]:
    """A line for each source, and one for an item that has none or was refused."""
    yield ",".join(_COLUMNS) + "\r\n"
    async for output in outputs:
        yield await runner.in_thread(_lines, output)


def _lines(output: bytes) -> str:
    _, results = split_output(output)
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, extrasaction="ignore")
    for result in orjson.loads(results):
        item = {"item": result["index"], "id": as_text(result["id"])}
        writer.writerows(item | row for row in _rows(result))
    return text.getvalue()


def _rows(result: dict[str, Any]) -> Iterable[dict[str, Any]]:
    if "error" in result:
        return [{"error": as_text(result["error"]["detail"])}]
    shared = {
        "noise_std": result["noise_std"],
        "residual_fraction": result["residual_fraction"],
        "warnings": "; ".join(warning["code"] for warning in result["warnings"]),
        "doubts": "; ".join(one["code"] for one in result["warnings"] if not one.get("cured")),
    }
    return [shared | source for source in _sources(result["sources"])] or [shared]


def _sources(sources: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for place, source in enumerate(sources):
        parts = {f"amplitude_{part}": value for part, value in source.get("amplitude", {}).items()}
        yield source | parts | {"source": place}
