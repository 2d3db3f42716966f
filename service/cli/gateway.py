"""One gateway process, as `doa serve` starts it."""

import logging
import socket

import uvicorn

from service.app import create_app
from service.cli.startup import load_settings

# Above a load balancer's usual 60 s, so that it never reuses a connection that we are closing.
_KEEP_ALIVE_SECONDS = 75


def gateway(descriptor: int, grace_seconds: int) -> None:
    """Serve on an inherited listening socket."""
    config = uvicorn.Config(
        create_app(load_settings()),
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=grace_seconds,
    )
    logging.getLogger("uvicorn").setLevel(logging.WARNING)
    listener = socket.socket(fileno=descriptor)
    listener.set_inheritable(False)
    uvicorn.Server(config).run(sockets=[listener])
