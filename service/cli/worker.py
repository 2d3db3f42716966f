"""`doa worker`: runs queued jobs."""

from typing import Annotated

import typer

from service.cli.startup import load_settings, refuse


def worker(
    processes: Annotated[
        int | None,
        typer.Option(min=1, max=1024, help="Chunks to run at once.", show_default="one a core"),
    ] = None,
) -> None:
    """Run queued jobs from the Redis server at DOA_REDIS_URL."""
    settings = load_settings()
    if settings.redis_url is None:
        refuse("Set DOA_REDIS_URL to the gateway's Redis server, or let `doa serve` run a worker.")
    redis_url = settings.redis_url.get_secret_value()
    if processes is not None:
        settings = settings.model_copy(update={"worker_processes": processes})

    from worker.app import run_worker

    raise typer.Exit(run_worker(redis_url, settings))
