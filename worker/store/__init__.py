"""The job store: the record of every job and chunk, and the only code that knows a Redis key."""

from worker.store.arrays import ArrayRecord, ArrayStore
from worker.store.chunks import ChunkStore
from worker.store.errors import (
    KeyReusedError,
    MemoryFullError,
    QueueFullError,
    StoreError,
    StoreUnavailableError,
    UnknownArrayError,
    UnknownFormatError,
    UnknownJobError,
)
from worker.store.jobs import JobStore
from worker.store.records import Claim, Job, Kind, NewJob, QueueStatus, State, digest
from worker.store.repair import repair_jobs

__all__ = [
    "ArrayRecord",
    "ArrayStore",
    "ChunkStore",
    "Claim",
    "Job",
    "JobStore",
    "KeyReusedError",
    "Kind",
    "MemoryFullError",
    "NewJob",
    "QueueFullError",
    "QueueStatus",
    "State",
    "StoreError",
    "StoreUnavailableError",
    "UnknownArrayError",
    "UnknownFormatError",
    "UnknownJobError",
    "digest",
    "repair_jobs",
]
