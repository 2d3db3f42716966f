"""What an orchestrator and a monitor ask."""

import asyncio
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from estimator.wire import problem_document
from estimator.wire.reply import ReplyModel
from service.dependencies import CurrentRunner
from service.metrics import exposition
from service.problems import documented, problem_response
from service.responses import json_response
from worker.store import QueueStatus, StoreError

router = APIRouter(tags=["operations"])


class Health(ReplyModel):
    status: Literal["ok"]


class QueueState(ReplyModel):
    state: Literal["up", "down", "unconfigured"]
    """Inline estimates work in every state; jobs need `up`."""
    workers: int | None = None
    waiting_chunks: int | None = None


class Readiness(ReplyModel):
    status: Literal["ready"]
    queue: QueueState


@router.get("/healthz")
async def healthz() -> Health:
    """The process is alive."""
    return Health(status="ok")


@router.get("/readyz", response_model=Readiness, responses=documented(503))
async def readyz(request: Request, runner: CurrentRunner) -> Response:
    """The kernels are warm, so estimates come at full speed. Also gives the queue's state."""
    queue = (await _queue_state(request)).model_dump()
    if runner.is_warm:
        return json_response({"status": "ready", "queue": queue})
    detail = (
        "The kernels are not warm yet. A first start compiles them, in a few minutes. "
        "Meanwhile small estimates are answered slowly, and larger work waits."
    )
    return problem_response(problem_document(503, detail) | {"queue": queue}, {"Retry-After": "1"})


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Prometheus metrics, summed over the gateway's processes."""
    # Not in the runner's threads, where it would wait behind estimates.
    text = await asyncio.to_thread(exposition, await _queue_status(request))
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


async def _queue_state(request: Request) -> QueueState:
    if status := await _queue_status(request):
        return QueueState(state="up", workers=status.workers, waiting_chunks=status.waiting_chunks)
    return QueueState(state="down" if request.app.state.settings.redis_url else "unconfigured")


async def _queue_status(request: Request) -> QueueStatus | None:
    try:
        return await request.app.state.store.status()
    except StoreError:
        return None
