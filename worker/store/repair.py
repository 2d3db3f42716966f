"""Makes the jobs agree with themselves again, after steps were lost from the store's log."""

from typing import Any

from redis import Redis

from worker.store import scripts

_REASON = "A part of this job was lost to damage on the store's disk. Submit it again."


def repair_jobs(redis: Redis) -> list[tuple[str, str]]:
    """The id of each job that was touched, and what became of it. Nobody else may use the store."""
    outcomes: Any = redis.register_script(scripts.source("repair"))(args=["repair", _REASON])
    return [(job.decode(), outcome.decode()) for job, outcome in outcomes]
