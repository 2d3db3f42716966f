"""The one task: claim chunks, run each under a lease, and commit it."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from estimator import InputError
from estimator.numerics.allowance import shared_budget
from worker import batches, calibrations, captures, recordings, studies
from worker.broker import Publisher
from worker.store import ChunkStore, Claim, MemoryFullError, StoreUnavailableError

# A process idles while Celery hands it a message, so it takes several chunks for each.
_TASK_SECONDS = 1.0
# A chunk's budget of counted work. It is well under the timeout, as a worker has a low priority.
_SHARE_OF_TIMEOUT = 0.4
_RENEW_SECONDS = 1.0
_COMMIT_PATIENCE_SECONDS = 30.0
_COMMIT_RETRY_SECONDS = 0.25
_RUNNERS: dict[str, Callable[[bytes, bytes], tuple[int, bytes]]] = {
    "batch": batches.run,
    "capture": captures.run,
    "recording": recordings.run,
    **dict.fromkeys(calibrations.KINDS, calibrations.run),
}

logger = logging.getLogger(__name__)


def run_next_chunks(store: ChunkStore, publisher: Publisher, timeout_seconds: float) -> None:
    """Harmless when no work waits, so a message may be lost, late or repeated."""
    deadline = time.monotonic() + _TASK_SECONDS
    try:
        while time.monotonic() < deadline and (claim := store.claim()):
            if claim.more_waiting:
                publisher.announce_work()
            with _lease_kept(store, claim), shared_budget(_SHARE_OF_TIMEOUT * timeout_seconds):
                try:
                    _persist(_run(store, claim))
                except MemoryFullError as error:
                    store.give_up(claim, str(error))
    except StoreUnavailableError as error:
        logger.warning("%s. Any chunk in hand will be run again.", error)


def _run(store: ChunkStore, claim: Claim) -> Callable[[], None]:
    """Do the work, and return the step that records how it went."""
    start = time.monotonic()
    try:
        if claim.kind == "study":
            trials, add_to = studies.run(claim.spec, claim.chunk)
            return lambda: store.commit_tally(claim, trials, time.monotonic() - start, add_to)
        run = _RUNNERS[claim.kind]
        items, output = run(claim.spec, claim.input)
        return lambda: store.commit_output(claim, items, time.monotonic() - start, output)
    except Exception as error:
        logger.exception("Chunk %d of job %s failed", claim.chunk, claim.job_id)
        reason = _reason(error)
        return lambda: store.give_up(claim, reason)


def _reason(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return f"It raised {type(error).__name__}; the worker's log has the cause."


def _persist(record: Callable[[], None]) -> None:
    """Wait out a short outage, so that finished work is not thrown away."""
    deadline = time.monotonic() + _COMMIT_PATIENCE_SECONDS
    while True:
        try:
            return record()
        except StoreUnavailableError:
            if time.monotonic() > deadline:
                raise
            time.sleep(_COMMIT_RETRY_SECONDS)


@contextmanager
def _lease_kept(store: ChunkStore, claim: Claim) -> Iterator[None]:
    """Renew from a thread, which dies with the process, so a chunk may take any time."""
    finished = threading.Event()

    def renew() -> None:
        while not finished.wait(_RENEW_SECONDS):
            with suppress(StoreUnavailableError):
                store.renew(claim)

    threading.Thread(target=renew, name="lease", daemon=True).start()
    try:
        yield
    finally:
        finished.set()
