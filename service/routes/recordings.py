"""Time samples over a band, as JSON or as files."""

from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Body, Request, Response

from estimator.files.files import File
from estimator.files.recording.request import Opened, RecordingFileRequest, open_recording
from estimator.wire.recording import RecordingReply, RecordingRequest
from service.dependencies import CurrentLimits, CurrentSettings
from service.jobs.queue import ACCEPTED, JobRoute, Submitter
from service.jobs.schemas import Job
from service.responses import json_response
from service.routes import examples
from service.routes.uploads import documented_form, read_upload
from worker import recordings
from worker.store import NewJob, digest

router = APIRouter(route_class=JobRoute, tags=["recordings"])
_COMPLEX_BYTES = 16
_FORM = documented_form(
    "RecordingForm",
    RecordingFileRequest,
    "One file of time samples, or the files of one SigMF recording.",
    examples.RECORDING_FILE,
)


@router.post("/v1/recording", response_model=RecordingReply)
async def estimate_recording(
    body: Annotated[RecordingRequest, Body(openapi_examples=examples.RECORDING)], request: Request
) -> Response:
    """Find every station in a band, or every talker in a room, block by block."""

    def work() -> Response:
        estimator, caveats = body.build(body.time_samples(), body.sample_rate_hz)
        opened = Opened(estimator, body, [*body.samples.caveats, *caveats])
        return _answer(request, opened, body.samples.values.nbytes // _COMPLEX_BYTES)

    return await request.app.state.runner.in_thread(work)


@router.post("/v1/recording/file", response_model=RecordingReply, openapi_extra=_FORM)
async def estimate_recording_file(request: Request) -> Response:
    """The same, from a WAV, SigMF, Heimdall, raw IQ, NumPy, MATLAB, HDF5 or table file."""

    def work(files: list[File], fields: dict[str, Any]) -> Response:
        opened = open_recording(files, fields, request.app.state.limits)
        return _answer(request, opened, opened.estimator.samples_at_once)

    return await read_upload(request, RecordingFileRequest, work)


@router.post("/v1/recordings", status_code=202, responses=ACCEPTED, openapi_extra=_FORM)
async def submit_recording(
    request: Request, submit: Submitter, limits: CurrentLimits, settings: CurrentSettings
) -> Job:
    """Work through a long file as a job, a few blocks at a time across the workers."""

    def plan(files: list[File], fields: dict[str, Any]) -> NewJob:
        opened = open_recording(files, fields, limits)
        limits.admit_recording_job(opened.estimator)
        asked = orjson.dumps(fields, option=orjson.OPT_SORT_KEYS)
        fingerprint = digest(b"recording", asked, *(bytes(file.data) for file in files))
        return recordings.plan(opened, fingerprint, settings.chunk_seconds)

    return await submit(await read_upload(request, RecordingFileRequest, plan))


def _answer(request: Request, opened: Opened, decoded: int) -> Response:
    seconds = request.app.state.limits.admit_recording(opened.estimator, decoded)
    return json_response(opened.answer(seconds=seconds).to_dict())
