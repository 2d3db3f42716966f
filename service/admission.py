"""What a request may take while it is in progress: a slot, and room for its body."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from starlette.types import Message, Receive

from service.problems import ProblemError
from service.settings import Settings

# A body this small is let in however full the buffers are, so big uploads never shut it out.
_SMALL_BODY = 64 * 1024


class Admission:
    """The accounts of one gateway process. Used on the event loop only, so it needs no lock."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._requests = 0
        self._buffered = 0

    @contextmanager
    def admit(self, headers: Mapping[bytes, bytes], receive: Receive) -> Iterator[Receive]:
        """Hold a slot, and give a `receive` that counts the body as it streams in."""
        settings = self._settings
        if self._requests >= settings.max_concurrent_requests:
            raise _busy(f"{self._requests} requests are in progress (DOA_MAX_CONCURRENT_REQUESTS)")
        if headers.get(b"content-encoding", b"identity").lower() != b"identity":
            raise ProblemError(415, "Send the body uncompressed, with no Content-Encoding.")
        self._check_room(int(headers.get(b"content-length", 0)), held=0)
        received, is_complete = 0, False

        async def counted_receive() -> Message:
            nonlocal received, is_complete
            if is_complete:
                return await receive()
            message = await self._receive_in_time(receive)
            size = len(message.get("body", b""))
            self._check_room(received + size, held=received)
            received += size
            self._buffered += size
            is_complete = not message.get("more_body", False)
            return message

        self._requests += 1
        try:
            yield counted_receive
        finally:
            self._requests -= 1
            self._buffered -= received

    def _check_room(self, size: int, held: int) -> None:
        limit = self._settings.max_body_bytes
        if size > limit:
            message = (
                f"The body is larger than the limit of {limit:,} bytes (DOA_MAX_BODY_BYTES). "
                "Send fewer samples, send them as base64, or send their covariance."
            )
            raise ProblemError(413, message, [("body", message)])
        others = self._buffered - held
        if size > _SMALL_BODY and others and others + size > self._settings.max_buffered_bytes:
            raise _busy("Other large requests fill the buffers (DOA_MAX_BUFFERED_BYTES)")

    async def _receive_in_time(self, receive: Receive) -> Message:
        seconds = self._settings.body_timeout_seconds
        try:
            async with asyncio.timeout(seconds):
                return await receive()
        except TimeoutError:
            raise ProblemError(
                408,
                f"No more of the body came for {seconds:g} s (DOA_BODY_TIMEOUT_SECONDS). "
                "Check Content-Length, and send the request again.",
                headers={"Connection": "close"},
            ) from None


def _busy(reason: str) -> ProblemError:
    return ProblemError(503, f"{reason}. Try again shortly.", headers={"Retry-After": "1"})
