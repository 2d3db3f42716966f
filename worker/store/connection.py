"""A gateway's way to Redis. Asynchronous, so that a frozen server ties up no thread."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import RedisError, ResponseError

from worker.settings import QueueSettings
from worker.store import disk
from worker.store.errors import DiskFullError, StoreUnavailableError
from worker.store.failures import DISK_FULL, explained

_TIMEOUT_SECONDS = 1.5
_TRIES_WHEN_FULL, _PAUSE_SECONDS = 8, 0.2
_MOST_CONNECTIONS = 10_000
# The rest of Redis's maxmemory is left for the results of the jobs that it has.
_SHARE_FOR_INPUTS = 0.9

logger = logging.getLogger(__name__)


class Connection:
    """`folder` is where the server keeps its files, if that is on this machine."""

    def __init__(self, settings: QueueSettings, folder: Path | None = None) -> None:
        self._settings, self._folder = settings, folder

    async def ask(self, request: Callable[[Redis], Awaitable[Any]]) -> Any:
        """The answer, or promptly a StoreError that says why there is none."""
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                return await request(self.redis)
        except (RedisError, OSError) as error:
            logger.warning("Redis failed: %s: %s", type(error).__name__, error)
            self.check_disk()
            raise explained(error) from error

    async def deleting(self, delete: Callable[[], Awaitable[Any]]) -> Any:
        """Calls `delete`. On a full disk it first frees the reserve, so that the log can grow."""
        if self._folder is not None and disk.is_full(self._folder):
            # The server refuses all writes until it has tried the disk again, once a second.
            for _ in range(_TRIES_WHEN_FULL):
                disk.Reserve(self._folder).lend()
                try:
                    return await delete()
                except DiskFullError as error:
                    if not isinstance(error.__context__, ResponseError):
                        raise
                await asyncio.sleep(_PAUSE_SECONDS)
        return await delete()

    def check_disk(self, wanted_bytes: int = 0) -> None:
        if self._folder is not None and disk.is_full(self._folder, wanted_bytes):
            raise DiskFullError(DISK_FULL)

    async def lack_of_memory(self, wanted_bytes: int) -> str | None:
        """The refusal's message if Redis has no room for this much more, or else None."""
        memory = await self.ask(lambda redis: redis.info("memory"))
        used, room = memory["used_memory"], _SHARE_FOR_INPUTS * memory.get("maxmemory", 0)
        if room and wanted_bytes > room:
            return (
                f"The job store is too small for these {wanted_bytes:,} bytes. "
                "Split the job, or raise Redis's maxmemory."
            )
        if room and used + wanted_bytes > room:
            limit = "Redis's maxmemory"
        elif used > self._settings.max_store_bytes:
            limit = "DOA_MAX_STORE_BYTES"
        else:
            return None
        return f"The job store is full ({limit}). Try again later, or delete finished batch jobs."

    async def close(self) -> None:
        if self._settings.redis_url is not None:
            await self.redis.aclose()

    @cached_property
    def redis(self) -> Redis:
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
