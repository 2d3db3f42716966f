"""Lets one request start in each pass of the event loop, in the order in which they came.

A small estimate runs from start to end without giving way, and the loop accepts one connection in
a pass. If a pass served every kept connection, each new one would wait for all of them, and so
would the next. With turns a pass stays short, and those who wait can be counted and turned away.
"""

import asyncio
from collections import deque


class Turns:
    """Used on the event loop only, so it needs no lock."""

    def __init__(self) -> None:
        self._waiting: deque[asyncio.Future[None]] = deque()
        self._is_taken = False
        self.ended = 0
        """How many turns have ended. While it is unchanged, the latest turn still lasts."""

    async def take(self) -> None:
        """Returns at once on an idle gateway."""
        loop = asyncio.get_running_loop()
        if self._is_taken:
            self._waiting.append(turn := loop.create_future())
            await turn
        else:
            self._is_taken = True
            loop.call_soon(self._pass_on, loop)

    def _pass_on(self, loop: asyncio.AbstractEventLoop) -> None:
        self.ended += 1
        while self._waiting:
            if not (turn := self._waiting.popleft()).cancelled():
                turn.set_result(None)
                loop.call_soon(self._pass_on, loop)
                return
        self._is_taken = False
