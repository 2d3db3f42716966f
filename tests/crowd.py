"""Many clients that post small estimates on kept connections, each as soon as it has its reply."""

import asyncio
import json
import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

_BODY = json.dumps({"array": {"elements": 16, "spacing": 0.5}, "snapshot": [1, 1.01] * 8})
ESTIMATE = f"POST /v1/estimate HTTP/1.1\r\nHost: x\r\nContent-Length: {len(_BODY)}\r\n\r\n{_BODY}"
PROBE = "GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n"


class Reply(NamedTuple):
    status: int
    asked_at: float
    answered_at: float
    text: bytes


async def _ask(reader, writer, request, asked_at):
    writer.write(request.encode())
    head = await reader.readuntil(b"\r\n\r\n")
    body = await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
    return Reply(int(head[9:12]), asked_at, time.perf_counter(), head + body)


async def ask_anew(port, request):
    """On a connection of its own, whose making counts in its time."""
    asked_at = time.perf_counter()
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    try:
        return await _ask(reader, writer, request, asked_at)
    finally:
        writer.close()


@asynccontextmanager
async def crowd(port, size, most_seconds=60) -> AsyncIterator[list[list[Reply]]]:
    """Gives each client's replies, which grow until the block ends.

    The block starts as the second half connect, while the first half keep the gateway busy.
    """
    replies = [[] for _ in range(size)]
    end = time.perf_counter() + most_seconds

    async def client(own):
        asked_at = time.perf_counter()
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        while not own or asked_at < end:
            own.append(await _ask(reader, writer, ESTIMATE, asked_at))
            asked_at = time.perf_counter()
        writer.close()

    async with asyncio.TaskGroup() as clients:
        for own in replies[: size // 2]:
            clients.create_task(client(own))
        while not all(replies[: size // 2]):
            await asyncio.sleep(0.01)
        for own in replies[size // 2 :]:
            clients.create_task(client(own))
        yield replies
        end = 0
