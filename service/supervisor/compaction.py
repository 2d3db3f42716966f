"""Gives the disk back what the store no longer holds, by having the server rewrite its log.

The log only grows: a deleted job stays in it, as do the samples of a capture that has run. The
server's own rule waits for the log to double, and takes no heed of the room on the disk.
"""

import logging
import time
from pathlib import Path
from typing import Any

from redis import Redis

from worker.store import disk

_MIB = 1024**2
_LEAST_WASTE_BYTES = _MIB
_LEAST_WASTE_WHEN_FULL = _MIB // 16
_LEAST_WASTE_SHARE = 0.1
_MARGIN = 1.1
_MOST_RESERVE_BYTES = 64 * _MIB
_REST_FACTOR = 10
"""The pause after a rewrite is this many times as long as the rewrite."""
_PAUSE_AFTER_FAILURE_SECONDS = 30

logger = logging.getLogger(__name__)


class Compaction:
    def __init__(self, folder: Path) -> None:
        self._folder, self._reserve = folder, disk.Reserve(folder)
        self._log_over_memory = 0
        """By how many bytes the last rewritten log exceeded the same data in memory."""
        self._begun: tuple[float, int] | None = None
        """When the running rewrite began, and the data's size in memory then."""
        self._not_before = 0.0

    def prepare(self) -> None:
        """Before a start: drop the draft of a rewrite that was cut off."""
        self._begun = None
        for draft in self._folder.glob("temp-rewriteaof-*.aof"):
            draft.unlink()

    def tend(self, client: Redis) -> None:
        info = client.info("persistence", "memory")
        if info["loading"] or info["aof_rewrite_in_progress"] or info["aof_rewrite_scheduled"]:
            return
        if self._begun:
            self._note_end(*self._begun, info["aof_last_bgrewrite_status"] == "ok")
        kept = max(info["used_memory_dataset"] + self._log_over_memory, 0)
        room = int(_MARGIN * kept) + info["aof_buffer_length"]
        if self._is_due(info["aof_current_size"] - kept, kept):
            if not disk.lacks_room(self._folder, room):
                return self._rewrite(client, info)
            if not disk.lacks_room(self._folder, room - self._reserve.held_bytes()):
                # Lending marks the disk as full, so the server is set to survive a failed write.
                # The rewrite starts at the next poll.
                return self._reserve.lend()
        self._reserve.refill(
            min((room + disk.SPARE_BYTES) // _MIB * _MIB + _MIB, _MOST_RESERVE_BYTES)
        )

    def _is_due(self, waste: int, kept: int) -> bool:
        if time.monotonic() < self._not_before:
            return False
        if self._reserve.is_lent():
            return waste > _LEAST_WASTE_WHEN_FULL
        is_worth_it = waste > _LEAST_WASTE_SHARE * kept or disk.is_full(self._folder)
        return waste > _LEAST_WASTE_BYTES and is_worth_it

    def _rewrite(self, client: Redis, info: dict[str, Any]) -> None:
        # Steps that the server has yet to write would stand in both the old log and the new.
        if info["aof_last_write_status"] == "ok":
            self._begun = time.monotonic(), info["used_memory_dataset"]
            client.bgrewriteaof()

    def _note_end(self, begun_at: float, memory: int, has_succeeded: bool) -> None:
        self._begun, now = None, time.monotonic()
        if has_succeeded:
            bases = (self._folder / "appendonlydir").glob("appendonly.aof.*.base.aof")
            newest = max(bases, key=lambda path: int(path.name.split(".")[2]))
            self._log_over_memory = newest.stat().st_size - memory
            self._not_before = now + _REST_FACTOR * (now - begun_at)
        else:
            logger.warning("The job store could not shorten its log, and will try again")
            self._not_before = now + _PAUSE_AFTER_FAILURE_SECONDS
