"""What surrounds every request: its id, access, admission, a last-resort 500, a log line, metrics.

It is one plain ASGI layer, because every layer adds to a round trip of about a millisecond.
"""

import logging
import os
import re
import time

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import metrics
from service.access import Access, Headers
from service.admission import Admission
from service.logs import request_id
from service.problems import ProblemError
from service.settings import Settings

_log = logging.getLogger("service.requests")
_USABLE_ID = re.compile(rb"[A-Za-z0-9._:-]{1,128}")
_CLIENT_LEFT = 499
_PROBES = frozenset({"/healthz", "/readyz", "/metrics"})


class RequestMiddleware:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._access = Access(settings)
        self._admission = Admission(settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started = time.perf_counter()
        headers = dict(scope["headers"])
        reply = _Reply(send, _id_of(headers))
        token = request_id.set(reply.request_id)
        try:
            await self._guarded(scope, headers, receive, reply)
        except ClientDisconnect:
            pass
        except ProblemError as problem:
            await problem.response()(scope, receive, reply)
        except Exception:
            _log.exception("The request failed")
            if reply.status is not None:
                raise
            detail = f"The server failed. Its log has the cause, under request {reply.request_id}."
            await ProblemError(500, detail).response()(scope, receive, reply)
        finally:
            _record(scope, reply.status or _CLIENT_LEFT, time.perf_counter() - started)
            request_id.reset(token)

    async def _guarded(self, scope: Scope, headers: Headers, receive: Receive, send: Send) -> None:
        path, root = scope["path"], scope.get("root_path", "")
        if not path.startswith(("/v1", f"{root}/v1")):
            return await self._app(scope, receive, send)
        scope["caller"] = self._access.identify(scope["method"], headers)
        with self._admission.admit(headers, receive) as counted_receive:
            await self._app(scope, counted_receive, send)


class _Reply:
    """A `send` that adds the common headers and remembers the status."""

    def __init__(self, send: Send, identifier: str) -> None:
        self._send = send
        self.request_id = identifier
        self.status: int | None = None

    async def __call__(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self.status = message["status"]
            message["headers"] = [
                *message.get("headers", ()),
                (b"x-request-id", self.request_id.encode()),
                (b"x-content-type-options", b"nosniff"),
            ]
        await self._send(message)


def _id_of(headers: Headers) -> str:
    given = headers.get(b"x-request-id", b"")
    return given.decode() if _USABLE_ID.fullmatch(given) else os.urandom(8).hex()


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", "other")
    metrics.count_request(scope["method"], route, status, seconds)
    level = logging.DEBUG if route in _PROBES else logging.INFO
    if _log.isEnabledFor(level):
        # No header and no query string, where a key might be.
        fields = {
            "method": scope["method"],
            "path": scope["path"][:200],
            "status": status,
            "duration_ms": round(1000 * seconds, 3),
        }
        _log.log(level, "request", extra={"fields": fields})
