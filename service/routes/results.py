"""What a job has come to so far, as JSON, as CSV and as a figure."""

from functools import partial
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse

from estimator.recording.export import as_csv
from estimator.studies import to_csv
from estimator.studies.figures import ImageFormat
from service.dependencies import Caller, CurrentRunner, CurrentSettings
from service.jobs import batch_results, capture_results, figures
from service.jobs.queue import JobRoute, Store
from service.jobs.schemas import (
    BatchJobResult,
    CalibrationJobResult,
    CaptureJobResult,
    EvaluationJobResult,
    RecordingJobResult,
    Standing,
    StudyJobResult,
)
from service.problems import ProblemError, documented
from service.responses import json_response, to_json
from service.runner import Runner
from worker import calibrations, recordings, studies

router = APIRouter(
    prefix="/v1/jobs/{job_id}", route_class=JobRoute, tags=["jobs"], responses=documented(404, 409)
)
_Result = (
    StudyJobResult
    | BatchJobResult
    | CaptureJobResult
    | RecordingJobResult
    | CalibrationJobResult
    | EvaluationJobResult
    | Standing
)
_CSV = "text/csv"
_IMAGES = {"svg": "image/svg+xml", "png": "image/png"}


def _file_of(media_type: str) -> dict[str, Any]:
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    return {"response_class": Response, "responses": {200: {"content": content}}}


async def _recording(store: Store, caller: str, job_id: str, runner: Runner) -> dict[str, Any]:
    _, spec, _ = await store.contents(caller, job_id)
    job, outputs = await store.outputs(caller, job_id)
    reply = await runner.in_thread(recordings.result, spec, [one async for one in outputs])
    return Standing.fields_of(job) | reply


@router.get("/result", response_model=_Result)
async def get_result(job_id: str, store: Store, caller: Caller, runner: CurrentRunner) -> Response:
    """A study's `rows`, a batch's `results`, a capture's `frames` or a recording's `points`:
    partial until `succeeded`."""
    job, spec, tally = await store.contents(caller, job_id)
    if job.kind == "recording":
        return await runner.in_thread(
            json_response, await _recording(store, caller, job_id, runner)
        )
    if job.kind == "capture":
        frames = capture_results.as_json(*await store.outputs(caller, job_id), spec)
        return StreamingResponse(frames, media_type="application/json")
    if job.kind == "batch":
        stream = batch_results.as_json(*await store.outputs(caller, job_id))
        return StreamingResponse(stream, media_type="application/json")
    if job.kind in calibrations.KINDS:
        job, outputs = await store.outputs(caller, job_id)
        reply = await runner.in_thread(calibrations.result, job.kind, [o async for o in outputs])
        return await runner.in_thread(json_response, Standing.fields_of(job) | reply)
    result = await runner.in_thread(lambda: studies.result(spec, tally).model_dump(mode="json"))
    return json_response(Standing.fields_of(job) | result)


@router.get("/result.csv", **_file_of(_CSV))
async def get_result_csv(
    job_id: str, store: Store, caller: Caller, runner: CurrentRunner
) -> Response:
    """A line for each of a study's rows, or for each source of any other job."""
    job, spec, tally = await store.contents(caller, job_id)
    if job.kind == "recording":
        reply = await _recording(store, caller, job_id, runner)
        return Response(await runner.in_thread(as_csv, reply), media_type=_CSV)
    if job.kind == "capture":
        return await capture_results.as_file("csv", store, caller, job_id, runner)
    if job.kind == "batch":
        _, outputs = await store.outputs(caller, job_id)
        return StreamingResponse(batch_results.as_csv(outputs, runner), media_type=_CSV)
    if job.kind in calibrations.KINDS:
        raise ProblemError(404, f"This {job.kind} has no table. Get result.")
    text = await runner.in_thread(lambda: to_csv(studies.result(spec, tally)))
    return Response(text, media_type=_CSV)


def _add_figure_route(image_format: ImageFormat) -> None:
    media_type = _IMAGES[image_format]

    @router.get(
        f"/figure.{image_format}", name=f"get_figure_{image_format}", **_file_of(media_type)
    )
    async def get_figure(
        job_id: str, store: Store, caller: Caller, settings: CurrentSettings, runner: CurrentRunner
    ) -> Response:
        """A study's curves or a recording's points so far, or the first frame of a capture."""
        job, spec, tally = await store.contents(caller, job_id)
        draw = partial(figures.draw, settings.worker_nice)
        if job.kind == "study":
            image = await draw(figures.of_study, spec, tally, image_format)
        elif job.kind == "capture":
            frame = await capture_results.first_frame(store, caller, job_id)
            image = await draw(figures.of_frame, frame, image_format)
        elif job.kind == "recording":
            reply = await runner.in_thread(to_json, await _recording(store, caller, job_id, runner))
            image = await draw(figures.of_recording, reply, image_format)
        else:
            raise ProblemError(
                404,
                "Only a study, a capture or a recording has a figure. Get result or result.csv.",
            )
        return Response(image, media_type=media_type)


_add_figure_route("svg")
_add_figure_route("png")
