"""Jobs and their results as the API shows them."""

from datetime import datetime
from typing import Self

from estimator.studies import StudyResult
from estimator.wire.batch import ItemError, ItemEstimate
from estimator.wire.calibration import CalibrateReply, EvaluateReply
from estimator.wire.reply import ReplyModel
from worker import store


class Progress(ReplyModel):
    """In a study's trials over its whole sweep, a batch's items, or references."""

    done: int
    total: int


class Standing(ReplyModel):
    state: store.State
    progress: Progress

    @staticmethod
    def fields_of(job: store.Job) -> dict[str, object]:
        return {"state": job.state, "progress": {"done": job.done, "total": job.total}}


class Job(Standing):
    id: str
    kind: store.Kind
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
        return cls.model_validate(
            dict(job) | Standing.fields_of(job) | {"eta_seconds": job.eta_seconds}
        )


class JobPage(ReplyModel):
    jobs: list[Job]
    """Newest first."""
    next_cursor: str | None
    """Pass it as `cursor` for the next page; null on the last."""


class StudyJobResult(StudyResult, Standing):
    """A study's rows, over the trials done so far."""


class CalibrationJobResult(CalibrateReply, Standing):
    """Until the job has succeeded, there is only its standing."""


class EvaluationJobResult(EvaluateReply, Standing):
    """The scores of the references done so far."""


class BatchJobResult(Standing):
    results: list[ItemEstimate | ItemError | None]
    """In the order of `items`; null for an item that has not been estimated."""
