"""The Celery worker. docs/queue.md gives the reason for each setting."""

import logging
import os
import socket
import uuid
from contextlib import suppress
from importlib import import_module
from typing import Any

from celery import Celery, bootsteps, signals

from estimator.numerics.cores import usable_cores
from worker.broker import TASK, Publisher, celery_app
from worker.kernels import prepare_process
from worker.settings import QueueSettings
from worker.store import ChunkStore, StoreUnavailableError
from worker.tasks import run_next_chunks

_SWEEP_SECONDS = 1.0
_MOST_CHILD_KILOBYTES = 2 * 1024**2

logger = logging.getLogger(__name__)


def run_worker(redis_url: str, settings: QueueSettings) -> int:
    """Work until SIGTERM or SIGINT, finish the chunks in hand, and return an exit code."""
    os.nice(settings.worker_nice)
    # Before the pool forks, so that every child, and every replacement, starts warm.
    import_module("scipy.optimize")
    prepare_process()
    # With a receiver on this signal, Celery leaves logging alone.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    logging.getLogger("celery").setLevel(logging.WARNING)
    name = f"{uuid.uuid4().hex[:8]}@{socket.gethostname()}"
    worker = _create_app(redis_url, settings).Worker(
        hostname=name,
        concurrency=settings.worker_processes or usable_cores(),
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
        quiet=True,
    )
    worker.start()
    return worker.exitcode or 0


def _create_app(redis_url: str, settings: QueueSettings) -> Celery:
    store, publisher = ChunkStore(redis_url, settings), Publisher(redis_url)
    app = celery_app(redis_url, {"socket_keepalive": True, "health_check_interval": 5})
    app.conf.update(
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        task_acks_late=True,
        task_time_limit=settings.chunk_timeout_seconds,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_lost_wait=1,
        worker_max_memory_per_child=_MOST_CHILD_KILOBYTES,
        worker_proc_alive_timeout=60,
    )

    @app.task(name=TASK, shared=False)
    def task() -> None:
        run_next_chunks(store, publisher, settings.chunk_timeout_seconds)

    app.steps["consumer"].add(_reconciler(store, publisher))
    return app


def _reconciler(store: ChunkStore, publisher: Publisher) -> type[bootsteps.StartStopStep]:
    class Reconciler(bootsteps.StartStopStep):
        """Once a second, requeues the chunks of dead processes and announces any that wait."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, consumer: Any) -> None:
            logger.info("Worker %s is ready", consumer.hostname)
            self.sweep(consumer.hostname)
            self.timer = consumer.timer.call_repeatedly(
                _SWEEP_SECONDS, self.sweep, (consumer.hostname,)
            )

        def stop(self, consumer: Any) -> None:
            if self.timer is not None:
                self.timer.cancel()

        def shutdown(self, consumer: Any) -> None:
            self.stop(consumer)
            with suppress(StoreUnavailableError):
                store.sign_off(consumer.hostname)

        def sweep(self, worker: str) -> None:
            try:
                if store.sweep(worker):
                    publisher.announce_work()
            except StoreUnavailableError as error:
                logger.warning("%s", error)

    return Reconciler
