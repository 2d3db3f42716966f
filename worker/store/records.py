"""What goes into the store and what comes out."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from pydantic import BaseModel

FORMAT = 1

Kind = Literal["study", "batch", "calibration", "evaluation", "capture", "recording"]
State = Literal["queued", "running", "succeeded", "failed", "cancelled"]


def digest(*parts: bytes) -> str:
    """A hash, to use in place of a user's text in a key or a comparison."""
    hashes = b"".join(hashlib.sha256(part).digest() for part in parts)
    return hashlib.sha256(hashes).hexdigest()[:32]


@dataclass(frozen=True, slots=True)
class NewJob:
    """Work that has been checked and cut into chunks."""

    kind: Kind
    spec: bytes
    """JSON that every chunk needs."""
    total: int
    """What progress is counted in: trials, items, references, frames or blocks."""
    chunks: int
    expected_seconds: float
    fingerprint: str
    """The same for the same request, however the work is cut."""
    inputs: Sequence[bytes] = ()
    """Each chunk's own data. A study's chunks have none."""


class Job(BaseModel, frozen=True):
    """A job's record. Its size does not depend on the work."""

    id: str
    format: int
    sequence: int
    kind: Kind
    state: State
    done: int
    total: int
    chunks: int
    chunks_done: int
    expected_seconds: float
    busy_seconds: float
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None
    expires_at: datetime | None = None
    error: str | None = None

    @property
    def eta_seconds(self) -> float | None:
        """From the pace so far, or from the expected cost until a chunk is done."""
        if self.finished_at is not None:
            return 0.0 if self.state == "succeeded" else None
        if self.chunks_done == 0:
            return self.expected_seconds
        return self.busy_seconds * (self.chunks / self.chunks_done - 1)


class QueueStatus(BaseModel, frozen=True):
    """The whole queue, over all owners."""

    workers: int
    waiting_chunks: int
    jobs: dict[State, int]
    """The jobs now stored."""
    ended: dict[State, int]
    """The jobs that have ever ended; it never falls."""


@dataclass(frozen=True, slots=True)
class Claim:
    """One chunk, leased to the process that claimed it."""

    ref: str
    chunk: int
    kind: str
    spec: bytes
    input: bytes
    more_waiting: bool

    @property
    def job_id(self) -> str:
        return self.ref.rpartition(":")[2]
