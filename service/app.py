"""The gateway, put together.

Without `doa serve`: `uvicorn --factory service.app:create_app --http service.protocol:Http11`.
"""

import gc
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI

from service import page
from service.cold_start import ColdStart, ColdStartMiddleware
from service.limits import Limits
from service.logs import configure_logging
from service.middleware import RequestMiddleware
from service.openapi import DocumentedApp
from service.problems import install_handlers
from service.routes import (
    calibration,
    captures,
    cubes,
    estimates,
    example_capture,
    files,
    frames,
    health,
    jobs,
    layouts,
    presets,
    recordings,
    references,
    results,
    scenarios,
    stored_arrays,
)
from service.runner import Runner
from service.settings import Settings
from service.shortcut import Shortcut
from service.stored_arrays import KeptArrays
from worker.store import ArrayStore, JobStore

_ROUTERS = [
    estimates.router,
    frames.router,
    scenarios.router,
    files.router,
    recordings.router,
    cubes.router,
    captures.router,
    layouts.router,
    presets.router,  # Before any route that takes /v1/arrays/{id}.
    calibration.router,
    references.router,
    stored_arrays.router,
    jobs.router,
    results.router,
    health.router,
    example_capture.router,
]
_DESCRIPTION = """\
Post an array's geometry and its samples, and get each source's angle of arrival, with an error bar
and a confidence. The array may be linear (a ULA, or sparse), circular (a UCA), planar, any set of
points in space, or a MIMO radar's virtual array, with or without TDM. The data may be snapshots, a
covariance, a radar's detections or beat samples, or a wide-band recording.

x is ahead, y left and z up, and angles are in degrees. A linear array gives `angle_deg` from
broadside, and its sine `u`. Any other gives `azimuth_deg`, positive to the left, and
`elevation_deg`, positive upwards. The wrong `phase_sign` mirrors every angle.

Errors are RFC 9457 problem documents.
"""


def create_app(settings: Settings | None = None, store_folder: Path | None = None) -> FastAPI:
    """Configured from the environment, unless `settings` are given.

    `store_folder` is the embedded server's, whose disk the job routes then watch.
    """
    settings = settings or Settings()
    app = DocumentedApp(
        title="offgrid-doa",
        version=version("offgrid-doa"),
        description=_DESCRIPTION,
        lifespan=_lifespan,
        # FastAPI's own pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        # We keep our own logs and metrics; FastAPI would look for OpenTelemetry on every request.
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.settings = settings
    app.state.store_folder = store_folder
    app.state.limits = Limits(settings)
    app.state.cold_start = ColdStart()
    app.add_middleware(Shortcut, routers=[estimates.router, frames.router])
    app.add_middleware(ColdStartMiddleware, start=app.state.cold_start)
    app.add_middleware(RequestMiddleware, settings=settings)
    install_handlers(app)
    for router in _ROUTERS:
        app.include_router(router)
    page.install(app)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    state = app.state
    configure_logging(state.settings.log_level)
    state.store = JobStore(state.settings, state.store_folder)
    state.arrays = KeptArrays(ArrayStore(state.store.connection))
    state.runner = Runner(state.limits)
    state.runner.start_warming(lambda: _prepare_gateway(state.cold_start))
    try:
        yield
    finally:
        state.cold_start.close()
        state.runner.close()
        await state.store.close()


def _prepare_gateway(start: ColdStart) -> None:
    # While a thread runs Python, the loop waits this long each time it needs the GIL back.
    sys.setswitchinterval(0.0002)
    start.prepare()
    gc.set_threshold(20_000)
