"""Calibrating and scoring: answered at once where that is quick, and else as a job."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Body, Request, Response

from estimator import InputError
from estimator.calibration import cost, refusals
from estimator.calibration.learn import calibrate_recordings
from estimator.calibration.messages import (
    CalibrateReply,
    CalibrateRequest,
    EvaluateReply,
    EvaluateRequest,
    calibration_reply,
)
from estimator.calibration.scores import Scores, outcome_of, with_truth
from estimator.numerics.allowance import shared_budget
from service.jobs.queue import ACCEPTED, JobRoute, Submit, Submitter
from service.jobs.schemas import Job
from service.responses import json_response
from service.routes import calibration_examples
from worker import calibrations
from worker.store import NewJob

router = APIRouter(route_class=JobRoute, tags=["calibration"])
_AS_A_JOB = ACCEPTED | {
    202: ACCEPTED[202]
    | {
        "model": Job,
        "description": "The work is past the inline limit. The job's result will be the reply.",
    }
}


@router.post("/v1/calibrate", response_model=CalibrateReply, responses=_AS_A_JOB)
async def calibrate(
    body: Annotated[CalibrateRequest, Body(openapi_examples=calibration_examples.CALIBRATE)],
    request: Request,
    response: Response,
    submit: Submitter,
) -> Response:
    """Learn how an array departs from its geometry, from references with or without their truth."""
    limits = request.app.state.limits

    def work() -> Response | NewJob:
        estimator, recordings = limits.references(body)
        refusals.check_request(estimator.array, recordings, body.model)
        seconds = limits.admit_calibration(estimator, recordings, body.model)

        def reply() -> dict[str, Any]:
            calibration = calibrate_recordings(estimator, recordings, body.model)
            return calibration_reply(body.array, calibration)

        return _inline(request, seconds, reply) or calibrations.plan_calibration(body, seconds)

    return await _answer(await request.app.state.runner.in_thread(work), submit, response)


@router.post("/v1/evaluate", response_model=EvaluateReply, responses=_AS_A_JOB)
async def evaluate(
    body: Annotated[EvaluateRequest, Body(openapi_examples=calibration_examples.EVALUATE)],
    request: Request,
    response: Response,
    submit: Submitter,
) -> Response:
    """Estimate recordings whose truth is known, and score the estimates."""
    limits, chunk_seconds = request.app.state.limits, request.app.state.settings.chunk_seconds

    def work() -> Response | NewJob:
        estimator, recordings = limits.references(body)
        costs = limits.admit_evaluation(estimator, with_truth(recordings))

        def reply() -> dict[str, Any]:
            return Scores.of([outcome_of(estimator, each) for each in recordings]).to_dict()

        answer = _inline(request, sum(costs), reply)
        return answer or calibrations.plan_evaluation(body, costs, chunk_seconds)

    return await _answer(await request.app.state.runner.in_thread(work), submit, response)


def _inline(
    request: Request, seconds: float, reply: Callable[[], dict[str, Any]]
) -> Response | None:
    """None for work that is expected to pass the inline limit, or turns out to."""
    settings = request.app.state.settings
    if seconds <= (limit := settings.max_inline_seconds):
        with suppress(cost.OutOfTimeError), cost.time_limit(limit), shared_budget(limit) as left:
            fields = reply()
            if left.seconds > 0:
                return json_response(fields)
    if settings.redis_url is None:
        raise InputError(
            "references",
            f"These take more than the limit of {limit:g} s (DOA_MAX_INLINE_SECONDS), and this "
            "gateway has no job queue. Send fewer, or start the service with `doa serve`.",
        )
    return None


async def _answer(outcome: Response | NewJob, submit: Submit, response: Response) -> Response:
    if isinstance(outcome, Response):
        return outcome
    job = await submit(outcome)
    location = {"Location": response.headers["Location"]}
    return json_response(job.model_dump(mode="json"), 202, location)
