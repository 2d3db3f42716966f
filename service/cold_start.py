"""Answers while the kernels compile, which another process does: the compiler holds the GIL.

A request runs on uncompiled kernels. If that proves too slow it is dropped, holds no thread while
it waits, and runs again from its start once they are compiled.
"""

import asyncio
import logging
import subprocess
import threading
from collections import deque
from collections.abc import Awaitable, Callable

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from estimator.numerics import cold, compiler
from estimator.numerics.cache import NotCompiledError
from estimator.numerics.interpreted import Allowance
from estimator.warming import load_kernels
from worker.kernels import prepare_process

_log = logging.getLogger(__name__)
_PAUSE_SECONDS = 0.05


class ColdStart:
    def __init__(self) -> None:
        self.is_compiling = self.is_over = False
        self._compiler: subprocess.Popen[bytes] | None = None
        self._is_closed, self._starting = False, threading.Lock()

    def prepare(self) -> None:
        """Returns when every kernel is loaded."""
        try:
            if not load_kernels():
                self.is_compiling = True
                _log.info("Compiling the kernels, once. Until then, only small work is answered")
                self._compile_elsewhere()
            if not self._is_closed:
                prepare_process()
        finally:
            self.is_over = True

    def close(self) -> None:
        """What the compiler has finished stays in the cache."""
        with self._starting:
            self._is_closed = True
            if self._compiler is not None:
                self._compiler.kill()

    def _compile_elsewhere(self) -> None:
        with compiler.turn() as lock:
            # A worker, or another gateway, may have had its turn first.
            if load_kernels():
                return
            with self._starting:
                if not self._is_closed:
                    self._compiler = compiler.start(lock, detached=False)
            if self._compiler is not None:
                self._compiler.wait()


class ColdStartMiddleware:
    def __init__(self, app: ASGIApp, start: ColdStart) -> None:
        self._app, self._start = app, start

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._start.is_over or scope["type"] != "http":
            return await self._app(scope, receive, send)
        received: deque[Message] = deque()

        async def record() -> Message:
            received.append(await receive())
            return received[-1]

        async def replay() -> Message:
            return received.popleft() if received else await receive()

        # Loading cached kernels takes seconds, so a POST waits for that, and gets their answer.
        while not (self._start.is_compiling or self._start.is_over) and scope["method"] == "POST":
            await asyncio.sleep(_PAUSE_SECONDS)
        if not self._start.is_over:
            token = cold.served.set(Allowance(cold.UNCOMPILED_SECONDS))
            try:
                return await self._app(scope, record, send)
            except NotCompiledError:
                _log.info("The request waits for the compiled kernels")
            finally:
                cold.served.reset(token)
        has_body = bool(received) and not received[-1].get("more_body")
        if await self._outwait(receive if has_body else asyncio.Event().wait):
            await self._app(scope, replay, send)

    async def _outwait(self, departure: Callable[[], Awaitable[object]]) -> bool:
        """False if the client leaves before the kernels are loaded, so that its slot is freed."""
        leaving = asyncio.ensure_future(departure())
        try:
            while not (self._start.is_over or leaving.done()):
                await asyncio.sleep(_PAUSE_SECONDS)
            return not leaving.done()
        finally:
            leaving.cancel()
