"""What surrounds every request: its id, access, admission, a last-resort 500, a log line, metrics.

It is one plain ASGI layer, because every layer adds to a round trip of about a millisecond.
"""

import errno
import logging
import os
import re
import time

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import metrics, root_path
from service.access import Access, Headers
from service.admission import Admission
from service.logs import request_id
from service.problems import ProblemError
from service.settings import Settings
from service.turns import Turns

_log = logging.getLogger("service.requests")
_USABLE_ID = re.compile(rb"[A-Za-z0-9._:-]{1,128}")
_REDIRECT = 307
_CLIENT_LEFT = 499
_PROBES = frozenset({"/healthz", "/readyz", "/metrics"})


class RequestMiddleware:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._access = Access(settings)
        self._turns = Turns()
        self._admission = Admission(settings, self._turns)
        self._root = settings.root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started = time.perf_counter()
        method, headers = scope["method"], dict(scope["headers"])
        if self._root:
            scope = root_path.mounted(scope, self._root)
        if method == "HEAD":
            # A copy, as the server leaves out the body only while its own scope says HEAD.
            scope = {**scope, "method": "GET"}
        reply = _Reply(send, _id_of(headers))
        token = request_id.set(reply.request_id)
        try:
            await self._guarded(scope, headers, receive, reply)
        except ClientDisconnect:
            pass
        except ProblemError as problem:
            await problem.response()(scope, receive, reply)
        except Exception as error:
            _log.exception("The request failed")
            if reply.status is not None:
                raise
            await _failure(error, reply.request_id).response()(scope, receive, reply)
        finally:
            _record(scope, method, reply.status or _CLIENT_LEFT, time.perf_counter() - started)
            request_id.reset(token)

    async def _guarded(self, scope: Scope, headers: Headers, receive: Receive, send: Send) -> None:
        path, root = scope["path"], scope.get("root_path", "")
        if not path.startswith(("/v1", f"{root}/v1")):
            if path.removeprefix(root) not in _PROBES:
                await self._turns.take()
            return await self._app(scope, receive, send)
        try:
            scope["caller"] = self._access.identify(scope["method"], headers)
            ticket = self._admission.admit(headers, receive)
        except ProblemError:
            # A refusal waits its turn too, or clients that retry at once would crowd out the rest.
            await self._turns.take()
            raise
        with ticket:
            await ticket.start()
            await self._app(scope, ticket.receive, send)


class _Reply:
    """A `send` that adds the common headers and remembers the status."""

    def __init__(self, send: Send, identifier: str) -> None:
        self._send = send
        self.request_id = identifier
        self.status: int | None = None

    async def __call__(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self.status, headers = message["status"], message.get("headers", ())
            if self.status == _REDIRECT:
                headers = [
                    (name, root_path.without_origin(value) if name == b"location" else value)
                    for name, value in headers
                ]
            message["headers"] = [
                *headers,
                (b"x-request-id", self.request_id.encode()),
                (b"x-content-type-options", b"nosniff"),
            ]
        await self._send(message)


def _id_of(headers: Headers) -> str:
    given = headers.get(b"x-request-id", b"")
    return given.decode() if _USABLE_ID.fullmatch(given) else os.urandom(8).hex()


def _failure(error: Exception, identifier: str) -> ProblemError:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        detail = "The server's disk is full, and this request needs room on it. Try again later."
        return ProblemError(503, detail, headers={"Retry-After": "30"})
    detail = f"The server failed. Its log has the cause, under request {identifier}."
    return ProblemError(500, detail)


def _record(scope: Scope, method: str, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", "other")
    metrics.count_request(method, route, status, seconds)
    level = logging.DEBUG if route in _PROBES else logging.INFO
    if _log.isEnabledFor(level):
        # No header and no query string, where a key might be.
        fields = {
            "method": method,
            "path": scope["path"][:200],
            "status": status,
            "duration_ms": round(1000 * seconds, 3),
        }
        # Made by hand, as finding the caller's line would take as long as the rest.
        record = _log.makeRecord(_log.name, level, "", 0, "request", (), None)
        record.fields = fields
        _log.handle(record)
