"""A study as a job: each chunk's tally is added to the job's one tally."""

from collections.abc import Callable
from functools import lru_cache

import orjson
from pydantic import BaseModel

from estimator.studies import (
    Study,
    StudyResult,
    Tally,
    expected_seconds,
    plan_chunks,
    run_chunk,
    summarise,
)
from estimator.studies.chunks import ChunkPlan
from worker.store import NewJob, digest


class _Spec(BaseModel):
    study: Study
    chunk_sizes: list[int]
    """For each point. Stored, so that a version with other costs cuts the job the same way."""


def plan(study: Study, chunk_seconds: float) -> NewJob:
    chunks = plan_chunks(study, chunk_seconds)
    # The points take turns, so the plan opens with one whole chunk of each.
    sizes = [chunk.trials for chunk in chunks[: len(study.values)]]
    return NewJob(
        kind="study",
        spec=_Spec(study=study, chunk_sizes=sizes).model_dump_json().encode(),
        total=study.total_trials,
        chunks=len(chunks),
        expected_seconds=expected_seconds(study),
        fingerprint=digest(
            orjson.dumps(study.model_dump(mode="json"), option=orjson.OPT_SORT_KEYS)
        ),
    )


def run(spec: bytes, chunk: int) -> tuple[int, Callable[[bytes | None], bytes]]:
    """The number of trials in the chunk, and how to add them to a stored tally."""
    parsed = _parsed(spec)
    study = parsed.study
    tally = run_chunk(study, ChunkPlan(study.trials, parsed.chunk_sizes)[chunk])
    return tally.trials, lambda stored: _tally(stored).merge(tally).model_dump_json().encode()


def result(spec: bytes, tally: bytes | None) -> StudyResult:
    return summarise(_parsed(spec).study, _tally(tally))


@lru_cache(maxsize=8)
def _parsed(spec: bytes) -> _Spec:
    return _Spec.model_validate(orjson.loads(spec))


def _tally(stored: bytes | None) -> Tally:
    return Tally() if stored is None else Tally.model_validate_json(stored)
