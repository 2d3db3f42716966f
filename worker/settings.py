"""The queue's settings, read from DOA_* environment variables."""

from typing import Annotated

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from worker.redis_url import checked

_YEAR_SECONDS = 365 * 24 * 3600


class QueueSettings(BaseSettings):
    """What the gateway and the workers need to know about the queue."""

    model_config = SettingsConfigDict(
        env_prefix="DOA_",
        env_ignore_empty=True,
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
    )

    redis_url: SecretStr | None = None
    """A redis://, rediss:// or unix:// address. Without it `doa serve` runs a server of its own."""

    max_queued_jobs: Annotated[int, Field(ge=1)] = 100
    """Jobs that may be queued or running at once. One more is answered with 429."""

    max_store_bytes: Annotated[int, Field(ge=1)] = 2 * 1024**3
    """While Redis holds more than this, a new batch job is answered with 429."""

    job_retention_seconds: Annotated[int, Field(ge=1, le=100 * _YEAR_SECONDS)] = 7 * 24 * 3600
    """How long a job, its result and its idempotency key are kept after the job ends."""

    chunk_seconds: Annotated[float, Field(ge=0.001, le=60)] = 0.25
    """The expected work in one chunk of a job."""

    chunk_timeout_seconds: Annotated[int, Field(ge=1)] = 900
    """A process that spends longer than this on one chunk is killed."""

    chunk_attempts: Annotated[int, Field(ge=4)] = 5
    """A job fails when one of its chunks has lost its process this many times."""

    lease_seconds: Annotated[float, Field(ge=3, le=3600)] = 8.0
    """A chunk whose process has been silent for this long is given to another."""

    worker_processes: Annotated[int, Field(ge=1, le=1024)] | None = None
    """Processes in one worker. One for each usable core when left out."""

    worker_nice: Annotated[int, Field(ge=0, le=19)] = 10
    """How far a worker yields the CPU to inline estimates, from 0 (not at all) to 19."""

    @field_validator("redis_url")
    @classmethod
    def _is_a_redis_address(cls, url: SecretStr | None) -> SecretStr | None:
        return None if url is None else SecretStr(checked(url.get_secret_value()))
