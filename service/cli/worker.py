"""`doa worker`: runs queued jobs."""

import socket
from typing import Annotated

import typer

from service.cli.startup import load_settings, refuse
from worker.store import ChunkStore, StoreUnavailableError


def worker(
    processes: Annotated[
        int | None,
        typer.Option(min=1, max=1024, help="Chunks to run at once.", show_default="one a core"),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only say whether a worker on this host is at work.")
    ] = False,
) -> None:
    """Run queued jobs from the Redis server at DOA_REDIS_URL."""
    settings = load_settings()
    if settings.redis_url is None:
        refuse("Set DOA_REDIS_URL to the gateway's Redis server, or let `doa serve` run a worker.")
    redis_url = settings.redis_url.get_secret_value()
    if check:
        return _check(ChunkStore(redis_url, settings))
    if processes is not None:
        settings = settings.model_copy(update={"worker_processes": processes})

    from worker.app import run_worker

    raise typer.Exit(run_worker(redis_url, settings))


def _check(store: ChunkStore) -> None:
    try:
        names = store.workers()
    except StoreUnavailableError as error:
        refuse(str(error))
    if not any(name.endswith(f"@{socket.gethostname()}") for name in names):
        refuse("No worker on this host has reported to the queue lately.")
