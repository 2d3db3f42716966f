"""Samples as a raw body, for front ends that would rather not write JSON.

The query then holds `request`, the other fields as JSON, and the samples' `dtype` and `shape`.
"""

from collections.abc import Awaitable, Callable, Coroutine, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from fastapi import Request, Response
from pydantic import BaseModel

from estimator import InputError
from service.json_body.route import JsonRoute, validated

_Setup = TypeVar("_Setup", bound=BaseModel)
_RAW = "application/octet-stream"
_QUERY = {
    "request": "With a raw body, give the request's other fields in the query, as JSON.",
    "dtype": "With a raw body, give its SigMF datatype in the query, such as ci16_le or cf32_le.",
}


@dataclass(slots=True)
class Raw(Generic[_Setup]):
    setup: _Setup
    packing: dict[str, Any]
    """The query's `dtype`, and its lists, not yet checked."""
    blocks: list[bytes]

    def take(self) -> bytes:
        """The body, which is held only once."""
        body, self.blocks = b"".join(self.blocks), []
        return body


@dataclass(frozen=True)
class RawForm(Generic[_Setup]):
    """How one route takes a raw body."""

    setup: type[_Setup]
    answer: Callable[[Raw[_Setup], Request], Awaitable[Response]]
    lists: Mapping[str, str]
    """The query's lists, with what to give in each. Only `shape` is required."""

    def route_class(self) -> type[JsonRoute]:
        form = self

        class RawOrJsonRoute(JsonRoute):
            def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
                json_handler = super().get_route_handler()

                async def handler(request: Request) -> Response:
                    if request.headers.get("content-type", "").lower().startswith(_RAW):
                        return await form.answer(await form.read(request), request)
                    return await json_handler(request)

                return handler

        return RawOrJsonRoute

    def openapi(self) -> dict[str, Any]:
        return {
            "parameters": [
                {"name": name, "in": "query", "schema": {"type": "string"}, "description": text}
                for name, text in {**_QUERY, **self.lists}.items()
            ],
            "requestBody": {"content": {_RAW: {"schema": {"type": "string", "format": "binary"}}}},
        }

    async def read(self, request: Request) -> Raw[_Setup]:
        query, known = request.query_params, {**_QUERY, **self.lists}
        blocks = [block async for block in request.stream() if block]
        for name in ("request", "dtype", "shape"):
            if name not in query:
                raise InputError(name, known[name])
        for name in query.keys() - known.keys():
            raise InputError(name[:80], f"The query takes only {', '.join(known)}.")
        setup = await validated(request, query["request"].encode(), self.setup, "request")
        lists = {name: query[name].split(",") for name in self.lists if query.get(name)}
        return Raw(setup, {"dtype": query["dtype"], **lists}, blocks)
