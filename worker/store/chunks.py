"""The store as a worker sees it: chunks to claim, to keep and to commit."""

from collections.abc import Callable
from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import OutOfMemoryError, RedisError
from redis.retry import Retry

from worker.settings import QueueSettings
from worker.store import scripts
from worker.store.errors import MemoryFullError, StoreUnavailableError
from worker.store.records import Claim

_TIMEOUT_SECONDS = 10
_PROCESS_LOST = (
    "Its process died or hung, most likely for lack of memory or past DOA_CHUNK_TIMEOUT_SECONDS. "
    "Give the workers more of either, or use a smaller array, grid or number of snapshots."
)
_NO_ROOM = (
    "Redis is at its maxmemory, and has no room for the results. "
    "Raise it, delete finished jobs, or split this job."
)


class ChunkStore:
    """Any call may raise StoreUnavailableError, and may then be repeated."""

    def __init__(self, url: str, settings: QueueSettings) -> None:
        self._settings = settings
        redis = Redis.from_url(
            url,
            socket_timeout=_TIMEOUT_SECONDS,
            socket_connect_timeout=_TIMEOUT_SECONDS,
            retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
        )
        # A full Redis must not stall its jobs, as ending them is what frees their inputs.
        self._script = redis.register_script(scripts.source("chunks", even_when_full=True))
        self._script_that_adds = redis.register_script(scripts.source("chunks"))

    def claim(self) -> Claim | None:
        """Lease the chunk whose turn it is."""
        claimed = self._call("claim", self._settings.lease_seconds)
        if claimed is None:
            return None
        ref, chunk, kind, spec, data, more = claimed
        return Claim(ref.decode(), int(chunk), kind.decode(), spec, data or b"", bool(more))

    def renew(self, claim: Claim) -> None:
        self._call("renew", claim.ref, claim.chunk, self._settings.lease_seconds)

    def commit_output(self, claim: Claim, units: int, seconds: float, output: bytes) -> None:
        """Keep the chunk's own output. Only a chunk's first commit counts."""
        adds = len(output) > len(claim.input)
        self._call("commit_output", claim.ref, claim.chunk, units, seconds, output, adds=adds)

    def commit_tally(
        self, claim: Claim, units: int, seconds: float, add_to: Callable[[bytes | None], bytes]
    ) -> None:
        """Replace the job's tally by `add_to(tally)`. Only a chunk's first commit counts."""
        committed = False
        while not committed:
            merged, tally = self._call("tally", claim.ref)
            committed = self._call(
                "commit_tally", claim.ref, claim.chunk, units, seconds, add_to(tally), merged
            )

    def give_up(self, claim: Claim, reason: str) -> None:
        """Count a failed attempt; the last one fails the job with this reason."""
        self._call("lose", claim.ref, claim.chunk, self._settings.chunk_attempts, reason)

    def sweep(self, worker: str) -> bool:
        """Report the worker alive, take back silent processes' chunks, and say if work waits."""
        limits = self._settings.lease_seconds, self._settings.chunk_attempts
        return bool(self._call("sweep", worker, *limits, _PROCESS_LOST))

    def workers(self) -> list[str]:
        """The names of those that have swept lately."""
        return [name.decode() for name in self._call("workers")]

    def sign_off(self, worker: str) -> None:
        self._call("sign_off", worker)

    def _call(self, command: str, *arguments: bytes | str | float, adds: bool = False) -> Any:
        try:
            return (self._script_that_adds if adds else self._script)(args=[command, *arguments])
        except OutOfMemoryError as error:
            raise MemoryFullError(_NO_ROOM) from error
        except (RedisError, OSError) as error:
            raise StoreUnavailableError(f"Redis failed: {error}") from error
