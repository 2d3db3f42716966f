"""Celery's side of Redis. A message says only that work waits; the store says which."""

import logging
from typing import Any
from urllib.parse import urlsplit

from celery import Celery

QUEUE = "doa"
TASK = "doa.run_next_chunks"

_PUBLISH_TIMEOUT_SECONDS = 0.5

logger = logging.getLogger(__name__)


def celery_app(redis_url: str, transport_options: dict[str, Any]) -> Celery:
    """What publishers and workers have in common."""
    app = Celery("doa", set_as_current=False)
    # For Celery's log lines only, so it has no password.
    name = f"redis://{urlsplit(redis_url).netloc.rpartition('@')[2] or 'unix-socket'}"
    options = {"address": redis_url, "global_keyprefix": "doa:celery:", "ack_emulation": False}
    app.conf.update(
        # Unlike broker_url, these two are not overridden by CELERY_BROKER_URL.
        broker_read_url=name,
        broker_write_url=name,
        broker_transport="worker.transport:Transport",
        broker_transport_options=options | transport_options,
        accept_content=["json"],
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
    )
    return app


class Publisher:
    """Tells the workers that work waits. It never raises or blocks for long: if a message is lost,
    a worker's next sweep sends another."""

    def __init__(self, redis_url: str) -> None:
        options = {
            "max_retries": 0,
            "socket_timeout": _PUBLISH_TIMEOUT_SECONDS,
            "socket_connect_timeout": _PUBLISH_TIMEOUT_SECONDS,
        }
        self._app = celery_app(redis_url, options)

    def announce_work(self) -> None:
        """One waiting message is enough, as whoever takes it announces the next chunk."""
        try:
            with self._app.producer_or_acquire() as producer:
                if producer.channel.queue_declare(QUEUE).message_count == 0:
                    self._app.send_task(TASK, producer=producer, ignore_result=True)
        except Exception as error:
            logger.warning("Could not announce work: %s: %s", type(error).__name__, error)
