"""The store as a gateway sees it. Asynchronous, so that a frozen Redis ties up no thread."""

import asyncio
import logging
import re
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import orjson
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import RedisError

from worker.settings import QueueSettings
from worker.store import scripts
from worker.store.errors import (
    KeyReusedError,
    QueueFullError,
    StoreUnavailableError,
    UnknownFormatError,
    UnknownJobError,
)
from worker.store.records import FORMAT, Job, NewJob, QueueStatus, digest

if TYPE_CHECKING:
    from redis.commands.core import AsyncScript

_TIMEOUT_SECONDS = 1.5
_MOST_CONNECTIONS = 10_000
_JOB_ID = re.compile(r"[0-9a-f]{32}")
_UNAVAILABLE = "The job queue cannot be reached. Try again shortly; inline estimates still work."
_UNKNOWN_JOB = "There is no such job. It may have been deleted, or have expired."

logger = logging.getLogger(__name__)


class JobStore:
    """Jobs, each visible to its owner only. Any call may raise StoreUnavailableError."""

    def __init__(self, settings: QueueSettings) -> None:
        self._settings = settings

    async def create(self, owner: str, new: NewJob, idempotency_key: str | None = None) -> Job:
        """Store the job for good, or return the one that this key has already made."""
        job_id = uuid.uuid4().hex
        ref = _ref(owner, job_id)
        has_room = await self._stage(ref, new)
        record = {
            "kind": new.kind,
            "spec": new.spec,
            "total": new.total,
            "chunks": new.chunks,
            "expected_seconds": float(new.expected_seconds),
            "retention_seconds": self._settings.job_retention_seconds,
        }
        outcome, job = await self._call(
            "create",
            ref,
            job_id if idempotency_key is None else digest(idempotency_key.encode()),
            new.fingerprint,
            self._settings.max_queued_jobs if has_room else 0,
            *(part for pair in record.items() for part in pair),
        )
        if outcome == b"conflict":
            raise KeyReusedError(
                f"This Idempotency-Key made job {_job(job).id} from another request. "
                "Use a new key for a new request."
            )
        if outcome == b"full":
            raise QueueFullError(
                f"The queue is full: its limit is {self._settings.max_queued_jobs} unfinished "
                "jobs. Try again later, or cancel a job."
                if has_room
                else "The job store is full. Try again later, or delete finished batch jobs."
            )
        return _job(job)

    async def get(self, owner: str, job_id: str) -> Job:
        return _job(await self._call("get", _ref(owner, job_id)))

    async def page(self, owner: str, count: int, before: int | None = None) -> list[Job]:
        """The newest jobs, or the newest whose `sequence` is below `before`."""
        start = "+inf" if before is None else before
        return [_job(job) for job in await self._call("page", _owner(owner), start, count)]

    async def contents(self, owner: str, job_id: str) -> tuple[Job, bytes, bytes | None]:
        """The job with its spec and its tally so far, all from one moment."""
        job, spec, tally = await self._call("contents", _ref(owner, job_id))
        return _job(job), spec, tally

    async def outputs(self, owner: str, job_id: str) -> tuple[Job, AsyncIterator[bytes]]:
        """The job, and the outputs in order of the chunks that it counts as done."""
        ref = _ref(owner, job_id)
        job, chunks = await self._call("finished_chunks", ref)
        return _job(job), self._each_output(ref, sorted(map(int, chunks)))

    async def cancel(self, owner: str, job_id: str) -> Job:
        """Stop the job and keep what is done. One that has ended stays as it is."""
        return _job(await self._call("cancel", _ref(owner, job_id)))

    async def delete(self, owner: str, job_id: str) -> None:
        if await self._call("delete", _ref(owner, job_id)) is None:
            raise UnknownJobError(_UNKNOWN_JOB)

    async def status(self) -> QueueStatus:
        return QueueStatus.model_validate_json(await self._call("status"))

    async def close(self) -> None:
        if self._settings.redis_url is not None:
            await self._redis.aclose()

    async def _stage(self, ref: str, new: NewJob) -> bool:
        """Send the chunks' inputs ahead, unless Redis holds too much already."""
        if new.inputs:
            memory = await _promptly(lambda: self._redis.info("memory"))
            if memory["used_memory"] > self._settings.max_store_bytes:
                return False
        for chunk, data in enumerate(new.inputs):
            await self._call("stage", ref, chunk, data)
        return True

    async def _each_output(self, ref: str, chunks: list[int]) -> AsyncIterator[bytes]:
        for chunk in chunks:
            output = await self._call("output", ref, chunk)
            if output is None:
                raise UnknownJobError(_UNKNOWN_JOB)
            yield output

    async def _call(self, command: str, *arguments: bytes | str | float) -> Any:
        return await _promptly(lambda: self._script(args=[command, *arguments]))

    @cached_property
    def _script(self) -> "AsyncScript":
        return self._redis.register_script(scripts.source("jobs"))

    @cached_property
    def _redis(self) -> Redis:
        if self._settings.redis_url is None:
            raise StoreUnavailableError(
                "This gateway has no job queue. Start it with `doa serve`, or set DOA_REDIS_URL."
            )
        return Redis.from_url(
            self._settings.redis_url.get_secret_value(),
            max_connections=_MOST_CONNECTIONS,
            # One retry replaces a connection left over from before Redis restarted.
            retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
        )


async def _promptly(request: Callable[[], Awaitable[Any]]) -> Any:
    try:
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            return await request()
    except (RedisError, OSError) as error:
        logger.warning("Redis failed: %s: %s", type(error).__name__, error)
        raise StoreUnavailableError(_UNAVAILABLE) from error


def _owner(owner: str) -> str:
    return digest(owner.encode())


def _ref(owner: str, job_id: str) -> str:
    if not _JOB_ID.fullmatch(job_id):
        raise UnknownJobError(_UNKNOWN_JOB)
    return f"{_owner(owner)}:{job_id}"


def _job(stored: bytes | None) -> Job:
    if stored is None:
        raise UnknownJobError(_UNKNOWN_JOB)
    record = orjson.loads(stored)
    if record["format"] != str(FORMAT):
        raise UnknownFormatError(
            f"Job {record['id']} is stored in format {record['format']}, and this version reads "
            f"format {FORMAT}. Upgrade the service, or delete the job."
        )
    return Job.model_validate(record)
