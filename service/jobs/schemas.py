"""Jobs and their results as the API shows them."""

from datetime import datetime
from typing import Literal, Self

from estimator.calibration.messages import CalibrateReply, EvaluateReply
from estimator.studies import StudyResult
from estimator.wire.batch import ItemError, ItemEstimate
from estimator.wire.cube import CaptureReply
from estimator.wire.recording import RecordingReply
from estimator.wire.reply import ReplyModel
from worker import store


class Progress(ReplyModel):
    """In a study's trials over its whole sweep, a batch's items, frames, blocks, or references."""

    done: int
    total: int


# How far a job has come, which every result repeats.
class Standing(ReplyModel):
    state: store.State
    progress: Progress

    @staticmethod
    def fields_of(job: store.Job) -> dict[str, object]:
        return {"state": job.state, "progress": {"done": job.done, "total": job.total}}


class Job(Standing):
    id: str
    kind: Literal["study", "batch"]
    subject: str | None = None
    """What a `batch` is of, if not of estimates: `capture`, `recording`, `calibration` or
    `evaluation`."""
    eta_seconds: float | None
    """The time left at the pace so far; null for a job that failed or was cancelled."""
    error: str | None
    """Why the job failed."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    """When the job and its result will be removed. Known once the job has ended."""

    @classmethod
    def of(cls, job: store.Job) -> Self:
        fields = dict(job) | Standing.fields_of(job) | {"eta_seconds": job.eta_seconds}
        if job.kind not in ("study", "batch"):
            # A released client that lists jobs would reject any other kind.
            fields |= {"kind": "batch", "subject": job.kind}
        return cls.model_validate(fields)


class JobPage(ReplyModel):
    jobs: list[Job]
    """Newest first."""
    next_cursor: str | None
    """Pass it as `cursor` for the next page; null on the last."""


class StudyJobResult(StudyResult, Standing):
    """A study's rows, over the trials done so far."""


class CalibrationJobResult(CalibrateReply, Standing):
    """Until the job has succeeded, there are only `state` and `progress`."""


class EvaluationJobResult(EvaluateReply, Standing):
    """The scores of the references done so far."""


class BatchJobResult(Standing):
    results: list[ItemEstimate | ItemError | None]
    """In the order of `items`; null for an item that has not been estimated."""


class RecordingJobResult(RecordingReply, Standing):
    """Every block is listed, with the points of those that are done so far."""


class CaptureJobResult(CaptureReply, Standing):
    """The frames done so far, in order. The first always has its range-Doppler map."""
