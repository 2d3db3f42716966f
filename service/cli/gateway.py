"""One gateway process, as `doa serve` starts it."""

import logging
import os
import resource
import socket
from contextlib import suppress
from pathlib import Path

import uvicorn

from service import metrics
from service.app import create_app
from service.cli.startup import load_settings
from service.protocol import Http11

# Above a load balancer's usual 60 s, so that it never reuses a connection that we are closing.
_KEEP_ALIVE_SECONDS = 75
_MOST_FILES = 65_536
_FRAME_BYTES = 4 * 1024**2


def gateway(
    descriptor: int,
    grace_seconds: int,
    counters: int | None = None,
    number: int = 0,
    store_folder: Path | None = None,
) -> None:
    """Serve on an inherited listening socket, and count in table `number` of `counters`."""
    if counters is not None:
        metrics.share(counters, number)
        os.close(counters)
    _allow_many_connections()
    _keep_freed_memory()
    config = uvicorn.Config(
        create_app(load_settings(), store_folder),
        log_config=None,
        access_log=False,
        server_header=False,
        http=Http11,
        ws="none",
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=grace_seconds,
    )
    logging.getLogger("uvicorn").setLevel(logging.WARNING)
    listener = socket.socket(fileno=descriptor)
    listener.set_inheritable(False)
    uvicorn.Server(config).run(sockets=[listener])


def _keep_freed_memory() -> None:
    """glibc keeps twice the largest block that it has freed. Without this it would return a frame's
    few megabytes after each reply, and the next would fault them in again, page by page."""
    bytes(_FRAME_BYTES)


def _allow_many_connections() -> None:
    """At the usual limit of 1,024 open files, kept connections would shut new ones out."""
    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MOST_FILES if most == resource.RLIM_INFINITY else min(most, _MOST_FILES)
    if 0 <= allowed < wanted:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))
