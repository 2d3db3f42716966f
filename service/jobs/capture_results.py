"""A capture job's points, streamed a chunk at a time so that their number costs no memory."""

from collections.abc import AsyncIterator

import orjson
from fastapi import Response
from fastapi.responses import StreamingResponse

from estimator.radar import export
from service.jobs.schemas import Standing
from service.problems import ProblemError
from service.runner import Runner
from worker import captures
from worker.store import Job, JobStore


async def as_json(job: Job, outputs: AsyncIterator[bytes], spec: bytes) -> AsyncIterator[bytes]:
    """A `CaptureJobResult`."""
    fields = Standing.fields_of(job) | {"warnings": captures.warnings_of(spec)}
    yield orjson.dumps(fields)[:-1] + b',"frames":['
    separator = b""
    async for output in outputs:
        yield separator + output.replace(b"\n", b",")
        separator = b","
    yield b"]}"


async def as_text(
    file_format: export.CloudFormat, store: JobStore, caller: str, job_id: str, runner: Runner
) -> Response:
    job, outputs = await store.outputs(caller, job_id)
    points = 0
    if file_format != "csv":
        # The header counts the points, so the chunks are read twice, and must be the same ones.
        if job.finished_at is None:
            raise ProblemError(409, "The job is still running. Wait, or get result.csv so far.")
        async for output in outputs:
            points += await runner.in_thread(_points, output)
        _, outputs = await store.outputs(caller, job_id)

    async def text() -> AsyncIterator[str]:
        yield export.header(file_format, points)
        async for output in outputs:
            yield await runner.in_thread(_lines, file_format, output)

    return StreamingResponse(text(), media_type=export.MEDIA_TYPES[file_format])


async def first_frame(store: JobStore, caller: str, job_id: str) -> bytes:
    _, outputs = await store.outputs(caller, job_id)
    async for output in outputs:
        return output.partition(b"\n")[0]
    raise ProblemError(409, "No frame is done yet, so there is nothing to draw.")


def _points(output: bytes) -> int:
    return sum(len(orjson.loads(line)["points"]["x_m"]) for line in output.split(b"\n"))


def _lines(file_format: export.CloudFormat, output: bytes) -> str:
    return "".join(export.lines(file_format, orjson.loads(line)) for line in output.split(b"\n"))
