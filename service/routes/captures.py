"""A radar's capture as a job, and its points in the formats that only a capture has."""

import math
from typing import Any

from fastapi import APIRouter, Request, Response

from estimator.files.capture import Capture
from estimator.radar import export, ros
from service.dependencies import Caller, CurrentLimits, CurrentRunner, CurrentSettings
from service.jobs import capture_results
from service.jobs.queue import ACCEPTED, JobRoute, Store, Submitter
from service.jobs.schemas import Job
from service.problems import ProblemError, documented
from service.routes.uploads import CAPTURE_FORM, read_uploaded_capture
from worker import captures
from worker.store import NewJob

router = APIRouter(route_class=JobRoute, tags=["radar"])


@router.post("/v1/captures", status_code=202, responses=ACCEPTED, openapi_extra=CAPTURE_FORM)
async def submit_capture(
    request: Request, submit: Submitter, limits: CurrentLimits, settings: CurrentSettings
) -> Job:
    """Turn a capture of many frames into points, as a job across the workers."""

    def plan(capture: Capture) -> NewJob:
        frames, counts, seconds = len(capture.wanted), capture.frames_by_mode(), 0.0
        for mode in counts:
            limits.check_maps(
                frames * mode.estimator.included_values(mode.shape, mode.setup.include)
            )
            with_no_targets = mode.estimator.expected_seconds(mode.shape)
            limits.admit_capture_job(mode.estimator, mode.shape, counts[mode], with_no_targets)
        # The first frame shows how busy the scene is. What would refuse every frame is raised here.
        for mode, cube in capture.first_cubes().items():
            busy = mode.estimator.expected_seconds(mode.shape, mode.estimator.detect(cube))
            seconds += busy * (counts[mode] / frames)
            limits.admit_capture_job(mode.estimator, mode.shape, frames, seconds)
        return captures.plan(
            [mode.setup for mode in capture.modes],
            capture.schedule,
            capture.reading,
            capture.warnings,
            capture.frames(),
            max(math.prod(mode.shape) for mode in counts),
            seconds,
            settings.chunk_seconds,
        )

    return await submit(await read_uploaded_capture(request, plan))


def _add_cloud_route(file_format: capture_results.FileFormat, media_type: str) -> None:
    content = {media_type: {"schema": {"type": "string", "format": "binary"}}}
    responses: dict[int | str, dict[str, Any]] = {200: {"content": content}}

    @router.get(
        f"/v1/jobs/{{job_id}}/result.{file_format}",
        name=f"get_result_{file_format}",
        response_class=Response,
        responses=responses | documented(404, 409),
    )
    async def get_cloud(
        job_id: str, store: Store, caller: Caller, runner: CurrentRunner
    ) -> Response:
        """The points of a capture job that has ended."""
        if (await store.get(caller, job_id)).kind != "capture":
            raise ProblemError(404, "Only a capture has a point cloud. Get result or result.csv.")
        return await capture_results.as_file(file_format, store, caller, job_id, runner)


_add_cloud_route("ply", export.MEDIA_TYPES["ply"])
_add_cloud_route("pcd", export.MEDIA_TYPES["pcd"])
_add_cloud_route("mcap", ros.MEDIA_TYPE)
