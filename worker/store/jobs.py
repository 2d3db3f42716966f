"""The store as a gateway sees it."""

import re
import uuid
from collections.abc import AsyncIterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import orjson

from worker.settings import QueueSettings
from worker.store import scripts
from worker.store.connection import Connection
from worker.store.errors import (
    DiskFullError,
    KeyReusedError,
    QueueFullError,
    UnknownFormatError,
    UnknownJobError,
)
from worker.store.records import FORMAT, Job, NewJob, QueueStatus, digest

if TYPE_CHECKING:
    from redis.commands.core import AsyncScript

_JOB_ID = re.compile(r"[0-9a-f]{32}")
_UNKNOWN_JOB = "There is no such job. It may have been deleted, or have expired."


class JobStore:
    """Jobs, each visible to its owner only. Any call may raise StoreUnavailableError."""

    def __init__(self, settings: QueueSettings, folder: Path | None = None) -> None:
        self._settings = settings
        self.connection = Connection(settings, folder)

    async def create(self, owner: str, new: NewJob, idempotency_key: str | None = None) -> Job:
        """Store the job for good, or return the one that this key has already made."""
        job_id = uuid.uuid4().hex
        ref = _ref(owner, job_id)
        key = job_id if idempotency_key is None else digest(idempotency_key.encode())
        try:
            await self._stage(ref, new)
            outcome, job = await self._create(ref, key, new, self._settings.max_queued_jobs)
        except (QueueFullError, DiskFullError):
            # With a limit of 0 nothing is created. This drops the staged inputs, and still returns
            # the job that the same key made earlier.
            outcome, job = await self._create(ref, key, new, 0)
            if outcome == b"full":
                raise
        if outcome == b"conflict":
            raise KeyReusedError(
                f"This Idempotency-Key made job {_job(job).id} from another request. "
                "Use a new key for a new request."
            )
        if outcome == b"full":
            raise QueueFullError(
                f"The queue is full: its limit is {self._settings.max_queued_jobs} unfinished "
                "jobs. Try again later, or cancel a job."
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
        """The job, and the output of each chunk that is done, in the chunks' order."""
        ref = _ref(owner, job_id)
        job, chunks = await self._call("finished_chunks", ref)
        return _job(job), self._each_output(ref, sorted(map(int, chunks)))

    async def cancel(self, owner: str, job_id: str) -> Job:
        """Stop the job and keep what is done. One that has ended stays as it is."""
        return _job(await self._call("cancel", _ref(owner, job_id)))

    async def delete(self, owner: str, job_id: str) -> None:
        ref = _ref(owner, job_id)
        if await self.connection.deleting(lambda: self._call("delete", ref)) is None:
            raise UnknownJobError(_UNKNOWN_JOB)

    async def status(self) -> QueueStatus:
        return QueueStatus.model_validate_json(await self._call("status"))

    async def close(self) -> None:
        await self.connection.close()

    async def _stage(self, ref: str, new: NewJob) -> None:
        """Send the chunks' inputs ahead, if there is room for them."""
        size = len(new.spec) + sum(map(len, new.inputs))
        # The log takes the inputs now, and about as much again for the results.
        self.connection.check_disk(2 * size)
        if new.inputs and (lack := await self.connection.lack_of_memory(size)):
            raise QueueFullError(lack)
        for chunk, data in enumerate(new.inputs):
            await self._call("stage", ref, chunk, data)

    async def _create(self, ref: str, key: str, new: NewJob, most_jobs: int) -> Any:
        record = {
            "kind": new.kind,
            "spec": new.spec,
            "total": new.total,
            "chunks": new.chunks,
            "expected_seconds": float(new.expected_seconds),
            "retention_seconds": self._settings.job_retention_seconds,
        }
        fields = (part for pair in record.items() for part in pair)
        return await self._call("create", ref, key, new.fingerprint, most_jobs, *fields)

    async def _each_output(self, ref: str, chunks: list[int]) -> AsyncIterator[bytes]:
        for chunk in chunks:
            output = await self._call("output", ref, chunk)
            if output is None:
                raise UnknownJobError(_UNKNOWN_JOB)
            yield output

    async def _call(self, command: str, *arguments: bytes | str | float) -> Any:
        return await self.connection.ask(lambda _: self._script(args=[command, *arguments]))

    @cached_property
    def _script(self) -> "AsyncScript":
        return self.connection.redis.register_script(scripts.source("jobs"))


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
