"""More clients than a gateway can serve. Waits are counted in others' replies, not in seconds."""

import asyncio
import json
from collections import Counter

import pytest

from tests.crowd import ESTIMATE, PROBE, ask_anew, crowd

CLIENTS = 300
ROUNDS = 12


@pytest.fixture(scope="module")
def overloaded(server):
    """The crowd's replies, and those of probes and newcomers that connected just behind it."""

    async def run():
        async with crowd(server.port, CLIENTS) as replies:
            await asyncio.sleep(0.02)
            late = await asyncio.gather(*(ask_anew(server.port, one) for one in [PROBE, ESTIMATE]))
            async with asyncio.timeout(60):
                while sum(map(len, replies)) < ROUNDS * CLIENTS:
                    await asyncio.sleep(0.05)
        return replies, late

    return asyncio.run(run())


def test_a_new_connection_waits_only_a_few_rounds_of_the_kept_ones(overloaded):
    replies, late = overloaded
    everyone = [reply for own in replies for reply in own]
    assert late[0].status == 200
    for first in [*late, *(own[0] for own in replies)]:
        passed = sum(first.asked_at < reply.answered_at < first.answered_at for reply in everyone)
        assert passed < 4 * CLIENTS


def test_those_past_the_limit_are_turned_away_and_the_rest_are_served(overloaded):
    everyone = [reply for own in overloaded[0] for reply in own]
    statuses = Counter(reply.status for reply in everyone)
    assert statuses.keys() == {200, 503}
    # Refusals wait in line too, so they cannot crowd out the work: at least 128 of 300 hold a slot.
    assert statuses[200] > len(everyone) / 3
    head, body = next(reply.text for reply in everyone if reply.status == 503).split(b"\r\n\r\n")
    assert b"retry-after: 1" in head
    assert "DOA_MAX_CONCURRENT_REQUESTS" in json.loads(body)["detail"]


def test_no_client_keeps_a_slot_while_another_is_always_refused(overloaded):
    """Under half of the replies are refusals, so ten in a row are rare by chance."""
    unserved = [own for own in overloaded[0] if all(reply.status == 503 for reply in own)]
    assert len(unserved) <= CLIENTS / 30


def test_every_slot_is_free_again_afterwards(overloaded, server):
    async def run():
        return await asyncio.gather(*(ask_anew(server.port, ESTIMATE) for _ in range(128)))

    assert {reply.status for reply in asyncio.run(run())} == {200}
