"""One gateway under more clients than it can serve, none of which heeds Retry-After."""

import asyncio
from collections.abc import Iterator
from itertools import pairwise

from benchmarks.figure import Figure
from benchmarks.speed.connection import service
from tests.crowd import ESTIMATE, PROBE, Reply, ask_anew, crowd

_CLIENTS = 300
_FEW_CLIENTS = 30
_SECONDS = 8


def figures() -> Iterator[Figure]:
    with service() as server:
        few, _, _ = asyncio.run(_load(server.port, _FEW_CLIENTS))
        kept, probes, newcomers = asyncio.run(_load(server.port, _CLIENTS))
    everyone = [reply for own in kept for reply in own]
    yield Figure(
        f"the slowest new probe, beside {_CLIENTS} clients", _slowest(probes), " s", most=1
    )
    yield Figure("the slowest estimate on a new connection", _slowest(newcomers), " s", most=2)
    yield Figure("the slowest reply to one of those clients", _slowest(everyone), " s", most=2)
    yield Figure("a client's longest time with only refusals", max(map(_longest_gap, kept)), " s")
    refused = sum(reply.status == 503 for reply in everyone) / len(everyone)
    yield Figure("replies that are 503", 100 * refused, "%")
    yield Figure(
        f"estimates a second, over those for {_FEW_CLIENTS}", _pace(kept) / _pace(few), "×"
    )


async def _load(port: int, clients: int) -> tuple[list[list[Reply]], list[Reply], list[Reply]]:
    probes, newcomers = [], []
    async with crowd(port, clients) as kept:
        for _ in range(10 * _SECONDS):
            await asyncio.sleep(0.1)
            probes.append(asyncio.create_task(ask_anew(port, PROBE)))
            newcomers.append(asyncio.create_task(ask_anew(port, ESTIMATE)))
    return kept, await asyncio.gather(*probes), await asyncio.gather(*newcomers)


def _slowest(replies: list[Reply]) -> float:
    return max(reply.answered_at - reply.asked_at for reply in replies)


def _longest_gap(own: list[Reply]) -> float:
    served = [reply.answered_at for reply in own if reply.status == 200]
    return max(b - a for a, b in pairwise([own[0].asked_at, *served, own[-1].answered_at]))


def _pace(kept: list[list[Reply]]) -> float:
    served = [reply.answered_at for own in kept for reply in own if reply.status == 200]
    return len(served) / (max(served) - min(served))
