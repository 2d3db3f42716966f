"""A capture job's points, streamed a chunk at a time so that their number costs no memory."""

from collections.abc import AsyncIterator, Iterator
from typing import Any, Literal

import orjson
from fastapi import Response
from fastapi.responses import StreamingResponse

from estimator.radar import export, ros
from service.jobs.schemas import Standing
from service.problems import ProblemError
from service.runner import Runner
from worker import captures
from worker.store import Job, JobStore

FileFormat = Literal[export.CloudFormat, "mcap"]


async def as_json(job: Job, outputs: AsyncIterator[bytes], spec: bytes) -> AsyncIterator[bytes]:
    """The JSON of a `CaptureJobResult`."""
    fields = Standing.fields_of(job) | {"warnings": captures.warnings_of(spec)}
    if reading := captures.reading_of(spec):
        fields["reading"] = reading
    yield orjson.dumps(fields)[:-1] + b',"frames":['
    separator = b""
    async for output in outputs:
        yield separator + output.replace(b"\n", b",")
        separator = b","
    yield b"]}"


async def as_file(
    file_format: FileFormat, store: JobStore, caller: str, job_id: str, runner: Runner
) -> Response:
    # The headers count the points and name the warnings, so the chunks are read twice.
    job, spec, _ = await store.contents(caller, job_id)
    if file_format != "csv" and job.finished_at is None:
        raise ProblemError(409, "The job is still running. Wait, or get result.csv so far.")
    contents = export.Contents(captures.warnings_of(spec))
    _, outputs = await store.outputs(caller, job_id)
    async for output in outputs:
        await runner.in_thread(_add, contents, output)
    _, outputs = await store.outputs(caller, job_id)
    if file_format == "mcap":
        bag = await runner.in_thread(ros.Bag, captures.reading_of(spec), contents.warnings)
        chunks = _as_mcap(bag, outputs, runner)
        return StreamingResponse(chunks, 200, warnings_header(contents), ros.MEDIA_TYPE)

    def lines(output: bytes) -> str:
        return "".join(export.lines(file_format, one, contents.warnings) for one in _frames(output))

    async def text() -> AsyncIterator[str]:
        yield export.header(file_format, contents)
        async for output in outputs:
            yield await runner.in_thread(lines, output)

    media_type = export.MEDIA_TYPES[file_format]
    return StreamingResponse(text(), headers=warnings_header(contents), media_type=media_type)


async def _as_mcap(
    bag: ros.Bag, outputs: AsyncIterator[bytes], runner: Runner
) -> AsyncIterator[bytes]:
    async for output in outputs:
        await runner.in_thread(_add, bag, output)
        yield bag.ready()
    yield await runner.in_thread(bag.finished)


def warnings_header(contents: export.Contents) -> dict[str, str]:
    """Names the warnings in a header, as CSV has no line for those of a frame with no points."""
    causes = contents.causes()
    return {"X-Warnings": ", ".join(causes)} if causes else {}


async def first_frame(store: JobStore, caller: str, job_id: str) -> bytes:
    _, outputs = await store.outputs(caller, job_id)
    async for output in outputs:
        return output.partition(b"\n")[0]
    raise ProblemError(409, "No frame is done yet, so there is nothing to draw.")


def _add(contents: export.Contents | ros.Bag, output: bytes) -> None:
    for frame in _frames(output):
        contents.add(frame)


def _frames(output: bytes) -> Iterator[dict[str, Any]]:
    return map(orjson.loads, output.split(b"\n"))
