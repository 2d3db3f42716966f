"""Takes the routes where microseconds count past the framework's routing and exception layers."""

from collections.abc import Iterable

from fastapi import APIRouter, Request
from pydantic import ValidationError
from starlette.types import ASGIApp, Receive, Scope, Send

from estimator import InputError
from estimator.wire import describe_refusal
from service.json_body import JsonRoute
from service.problems import problem_response


class Shortcut:
    """For POST routes with a fixed path and nothing to inject. They stay in the router too."""

    def __init__(self, app: ASGIApp, routers: Iterable[APIRouter]) -> None:
        self._app = app
        self._routes = {
            route.path: (route, route.get_route_handler())
            for router in routers
            for route in router.routes
            if isinstance(route, JsonRoute)
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "").removeprefix(scope.get("root_path", ""))
        if scope.get("method") != "POST" or path not in self._routes:
            return await self._app(scope, receive, send)
        scope["route"], handler = self._routes[path]
        try:
            response = await handler(Request(scope, receive))
        except (InputError, ValidationError) as error:
            response = problem_response(describe_refusal(error))
        await response(scope, receive, send)
