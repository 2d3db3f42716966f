"""Making jobs, and following, stopping and removing them."""

from typing import Annotated

from fastapi import APIRouter, Body, Query

from estimator.studies import Study
from estimator.wire import BatchRequest
from service.dependencies import Caller, CurrentLimits, CurrentRunner, CurrentSettings
from service.jobs.queue import ACCEPTED, JobRoute, Store, Submitter
from service.jobs.schemas import Job, JobPage
from service.problems import documented
from service.routes import examples
from worker import batches, studies
from worker.store import NewJob

router = APIRouter(route_class=JobRoute, tags=["jobs"])


@router.post("/v1/studies", status_code=202, responses=ACCEPTED)
async def submit_study(
    study: Annotated[Study, Body(openapi_examples=examples.STUDY)],
    submit: Submitter,
    limits: CurrentLimits,
    runner: CurrentRunner,
    settings: CurrentSettings,
) -> Job:
    """Run a Monte Carlo study as a job."""

    def plan() -> NewJob:
        limits.admit_study(study)
        return studies.plan(study, settings.chunk_seconds)

    return await submit(await runner.in_thread(plan))


@router.post("/v1/batches", status_code=202, responses=ACCEPTED)
async def submit_batch(
    batch: Annotated[BatchRequest, Body(openapi_examples=examples.BATCH)],
    submit: Submitter,
    limits: CurrentLimits,
    runner: CurrentRunner,
    settings: CurrentSettings,
) -> Job:
    """Run a batch of estimates as a job, for work past the inline limits."""

    def plan() -> NewJob:
        return batches.plan(batch, limits.admit_batch_job(batch), settings.chunk_seconds)

    return await submit(await runner.in_thread(plan))


@router.get("/v1/jobs", responses=documented(409))
async def list_jobs(
    store: Store,
    caller: Caller,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most jobs on a page.")] = 50,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9]{1,15}$", description="A page's `next_cursor`.")
    ] = None,
) -> JobPage:
    """The caller's jobs, newest first."""
    jobs = await store.page(caller, limit + 1, None if cursor is None else int(cursor))
    return JobPage(
        jobs=[Job.of(job) for job in jobs[:limit]],
        next_cursor=str(jobs[limit - 1].sequence) if len(jobs) > limit else None,
    )


@router.get("/v1/jobs/{job_id}", responses=documented(404, 409))
async def get_job(job_id: str, store: Store, caller: Caller) -> Job:
    """A job's state, progress and time left."""
    return Job.of(await store.get(caller, job_id))


@router.post("/v1/jobs/{job_id}/cancel", responses=documented(404, 409))
async def cancel_job(job_id: str, store: Store, caller: Caller) -> Job:
    """Stop a job and keep what is done. A job that has ended stays as it is."""
    return Job.of(await store.cancel(caller, job_id))


@router.delete("/v1/jobs/{job_id}", status_code=204, responses=documented(404))
async def delete_job(job_id: str, store: Store, caller: Caller) -> None:
    """Stop a job, and remove it with its result and its idempotency key."""
    await store.delete(caller, job_id)
