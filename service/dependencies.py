"""What a route may ask for by annotating a parameter."""

from typing import Annotated

from fastapi import Depends, Request

from service.limits import Limits
from service.runner import Runner
from service.settings import Settings

# They are `async`, or FastAPI would call each of them in a thread.


async def _caller(request: Request) -> str:
    return request.scope["caller"]


async def _settings(request: Request) -> Settings:
    return request.app.state.settings


async def _limits(request: Request) -> Limits:
    return request.app.state.limits


async def _runner(request: Request) -> Runner:
    return request.app.state.runner


Caller = Annotated[str, Depends(_caller)]
"""A digest of the caller's key, or one constant for everyone when there are no keys."""
CurrentSettings = Annotated[Settings, Depends(_settings)]
CurrentLimits = Annotated[Limits, Depends(_limits)]
CurrentRunner = Annotated[Runner, Depends(_runner)]
