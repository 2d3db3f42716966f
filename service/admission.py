"""What a request may take while it is in progress: a slot, a turn, and room for its body."""

import asyncio
import random
from collections.abc import Mapping

from starlette.types import Message, Receive

from service.problems import ProblemError
from service.settings import Settings
from service.turns import Turns

# A body this small is let in however full the buffers are, so big uploads never shut it out.
_SMALL_BODY = 64 * 1024


class Admission:
    """The accounts of one gateway process. Used on the event loop only, so it needs no lock."""

    def __init__(self, settings: Settings, turns: Turns) -> None:
        self.settings, self.turns = settings, turns
        self.buffered = 0
        self._free_slots = settings.max_concurrent_requests
        self._without_slot: list[Ticket] = []

    def admit(self, headers: Mapping[bytes, bytes], receive: Receive) -> "Ticket":
        """Raises the refusal if there is no room for the body that is declared."""
        if headers.get(b"content-encoding", b"identity").lower() != b"identity":
            raise ProblemError(415, "Send the body uncompressed, with no Content-Encoding.")
        self.check_room(int(headers.get(b"content-length", 0)), held=0)
        return Ticket(self, receive)

    def enter(self, ticket: "Ticket") -> None:
        if self._free_slots:
            self._free_slots -= 1
            ticket.has_slot = True
        else:
            self._without_slot.append(ticket)

    def leave(self, ticket: "Ticket") -> None:
        if not ticket.has_slot:
            self._without_slot.remove(ticket)
        elif self._without_slot:
            # Drawn at random. The next to arrive is usually the client just served, who would
            # then keep the slot for ever.
            self._without_slot.pop(random.randrange(len(self._without_slot))).has_slot = True
        else:
            self._free_slots += 1

    def check_room(self, size: int, held: int) -> None:
        limit = self.settings.max_body_bytes
        if size > limit:
            message = (
                f"The body is larger than the limit of {limit:,} bytes (DOA_MAX_BODY_BYTES). "
                "Send fewer samples, send them as base64, or send their covariance."
            )
            raise ProblemError(413, message, [("body", message)])
        others = self.buffered - held
        if size > _SMALL_BODY and others and others + size > self.settings.max_buffered_bytes:
            raise _busy("Other large requests fill the buffers (DOA_MAX_BUFFERED_BYTES)")


class Ticket:
    """Inside `with`, holds a request's slot, and the room that its body has taken so far."""

    def __init__(self, admission: Admission, receive: Receive) -> None:
        self._admission, self._receive = admission, receive
        self._received, self._is_complete = 0, False
        self._turn = -1
        self.has_slot = False

    def __enter__(self) -> None:
        self._admission.enter(self)

    def __exit__(self, *_: object) -> None:
        self._admission.leave(self)
        self._admission.buffered -= self._received

    async def start(self) -> None:
        """Wait in line. A request that has no slot when its turn comes is refused."""
        await self._take_turn()
        if not self.has_slot:
            most = self._admission.settings.max_concurrent_requests
            raise _busy(f"{most} requests are in progress (DOA_MAX_CONCURRENT_REQUESTS)")

    async def _take_turn(self) -> None:
        """Wait for a turn, unless the last one still goes on."""
        turns = self._admission.turns
        if self._turn != turns.ended:
            await turns.take()
            self._turn = turns.ended

    async def receive(self) -> Message:
        """Counts the body as it streams in."""
        if self._is_complete:
            return await self._receive()
        message = await self._receive_in_time()
        size = len(message.get("body", b""))
        self._admission.check_room(self._received + size, held=self._received)
        self._received += size
        self._admission.buffered += size
        self._is_complete = not message.get("more_body", False)
        if self._is_complete:
            # The work begins now. If the body came late, its first turn is over.
            await self._take_turn()
        return message

    async def _receive_in_time(self) -> Message:
        seconds = self._admission.settings.body_timeout_seconds
        try:
            async with asyncio.timeout(seconds):
                return await self._receive()
        except TimeoutError:
            raise ProblemError(
                408,
                f"No more of the body came for {seconds:g} s (DOA_BODY_TIMEOUT_SECONDS). "
                "Check Content-Length, and send the request again.",
                headers={"Connection": "close"},
            ) from None


def _busy(reason: str) -> ProblemError:
    return ProblemError(503, f"{reason}. Try again shortly.", headers={"Retry-After": "1"})
