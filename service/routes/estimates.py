"""Estimates that are answered at once."""

from typing import Annotated

from fastapi import APIRouter, Body, Request, Response

from estimator.wire import BatchReply, BatchRequest, EstimateReply, EstimateRequest
from service.json_body import JsonRoute
from service.routes import examples

router = APIRouter(route_class=JsonRoute, tags=["estimates"])
_LOOP_SAMPLES = 4096


@router.post("/v1/estimate", response_model=EstimateReply)
async def estimate(
    body: Annotated[EstimateRequest, Body(openapi_examples=examples.ESTIMATE)], request: Request
) -> Response:
    """Find the sources in one snapshot, in many, or in their covariance."""
    limits, runner = request.app.state.limits, request.app.state.runner
    prepared = await runner.estimator(body)
    kind, data = body.given()
    limits.check_samples(data.values.size, kind)
    is_small = data.values.size <= _LOOP_SAMPLES
    measurement, caveats = await runner.run(is_small, body.measure, prepared.estimator.array.size)
    return await runner.estimate(prepared, measurement, body.include, caveats)


@router.post("/v1/estimate/batch", response_model=BatchReply)
async def estimate_batch(
    body: Annotated[BatchRequest, Body(openapi_examples=examples.BATCH)], request: Request
) -> Response:
    """Estimate each of many items on one array. A bad item gets an `error`, and fails no other."""
    runner = request.app.state.runner
    return await runner.estimate_batch(await runner.estimator(body), body)
