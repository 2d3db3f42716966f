"""The processes that share an inline batch."""

import numpy as np
import psutil

from tests import harness
from tests.estimator.signals import half_waves, received
from tests.queue_harness import wait_until_gone
from tests.spellings import parts

U = np.linspace(-0.9, 0.9, 1000)
ITEMS = [{"id": at, "snapshot": parts(received(half_waves(8), [u]))} for at, u in enumerate(U)]
FRAME = {"array": {"elements": 8, "spacing": 0.5}, "items": [*ITEMS, {"snapshot": [1]}]}


def results(server):
    frame = server.client.post("/v1/estimate/batch", json=FRAME).json()["results"]
    return [{name: one[name] for name in one if name != "diagnostics"} for one in frame]


def test_a_helper_changes_no_result_is_replaced_and_ends_with_its_gateway(tmp_path):
    with harness.gateway(tmp_path, DOA_BATCH_HELPERS=1) as server:
        alone = results(server)
        assert [one["index"] for one in alone] == list(range(1001))
        assert np.abs([one["sources"][0]["u"] for one in alone[:-1]] - U).max() < 0.005
        gateway = psutil.Process(server.process.pid)
        [helper] = gateway.children()

        def takes_part():
            before = helper.io_counters().write_chars
            assert results(server) == alone
            return helper.io_counters().write_chars - before > 10_000

        harness.wait_until(takes_part, "the helper to take slices")
        helper.kill()
        assert results(server) == results(server) == alone
        [replacement] = gateway.children()
        assert replacement != helper
        gateway.kill()
        wait_until_gone([replacement])
