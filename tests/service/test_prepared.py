"""Estimators kept between requests, and batches shared among threads."""

import tracemalloc

import numpy as np
import psutil
import pytest

from estimator import Array, Estimator, direction
from estimator.cost import table_bytes
from estimator.wire import Setup
from service.prepared import KeptEstimators, Prepared, key_of
from tests.estimator.signals import half_waves, received
from tests.spellings import parts

RING = {"elements": 8, "radius": 0.6}


def key(array, **options):
    setup = Setup.model_validate({"array": array, "estimator": options})
    return key_of("estimate", setup.array, setup.estimator)


def test_a_key_tells_apart_all_that_an_estimator_does():
    gains, others = parts(np.ones(8)), parts(np.arange(1, 9))
    keys = [
        key(RING),
        key(RING, method="taylor2"),
        key(RING, calibration_error=0.08),
        key(RING, field_of_view_deg=[-90, 90]),
        key(RING | {"phase_sign": -1}),
        key(RING | {"calibration": gains}),
        key(RING | {"calibration": others}),
    ]
    assert len(set(keys)) == len(keys)
    assert key(RING | {"calibration": gains}) in set(keys)


def test_a_view_that_is_given_is_not_taken_for_the_default(client):
    behind = parts(Array.ring(8, 0.6).responses(direction(150, 30))[:, 0])
    for options, azimuths in [({}, [150]), ({"field_of_view_deg": [-90, 90]}, [])] * 2:
        body = {"array": RING, "estimator": options, "snapshot": behind}
        sources = client.post("/v1/estimate", json=body).json()["sources"]
        assert [source["azimuth_deg"] for source in sources] == pytest.approx(azimuths)


def test_the_least_recently_used_make_room():
    kept, estimator = KeptEstimators(10_000_000), Estimator([0, 0.5])
    first, *others = (Prepared(estimator, name) for name in "abcd")
    for prepared in (first, others[0], others[1], first, others[2]):
        kept.keep(prepared, "tables", 3e6)
    assert [name for name in "abcd" if kept.get(name)] == ["a", "c", "d"]
    kept.keep(first, "more", 8e6)
    assert [name for name in "abcd" if kept.get(name)] == ["c", "d"]
    assert 6e6 < kept.bytes < 7e6


@pytest.mark.parametrize(("snapshots", "range_m"), [(1, None), (1, 0.5), (3, None)])
@pytest.mark.parametrize(
    "array",
    [
        Array.uniform(200, wavelength_m=0.004),
        Array(np.random.default_rng(1).uniform(0, 30, 40), wavelength_m=0.004),
        Array.panel(12, 12, wavelength_m=0.004),
        Array.ring(12, 2, wavelength_m=0.004),
        Array(np.random.default_rng(1).uniform(0, 1.5, (8, 3)), wavelength_m=0.004),
    ],
    ids=["line", "scattered", "panel", "ring", "space"],
)
def test_the_size_of_the_tables_is_foretold(array, snapshots, range_m):
    estimator, data = Estimator(array), array.responses([[0.8, 0.6, 0]], range_m)
    estimator.estimate(data[:, 0], range_m=range_m)  # What a first call loads is not a table.
    tracemalloc.start()
    estimator = Estimator(array)
    estimator.estimate(data * np.exp(1j * np.arange(snapshots) ** 2), range_m=range_m)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < table_bytes(estimator.preparation, snapshots, range_m is not None) + 64_000


def test_a_batch_is_shared_among_threads_and_changes_no_result(server):
    estimator = Estimator(half_waves(8))
    rows = [received(half_waves(8), [u]) for u in np.linspace(-0.9, 0.9, 400)]
    items = [{"snapshot": parts(row)} for row in rows]
    body = {"array": {"elements": 8, "spacing": 0.5}, "items": [*items, {"snapshot": [1]}]}
    *results, bad = server.client.post("/v1/estimate/batch", json=body).json()["results"]
    assert (bad["index"], bad["error"]["status"]) == (400, 422)
    for at, (result, row) in enumerate(zip(results, rows, strict=True)):
        alone = estimator.estimate(row).to_dict()
        alone["diagnostics"]["elapsed_ms"] = result["diagnostics"]["elapsed_ms"]
        assert result == {"index": at, "id": None} | alone
    assert not psutil.Process(server.process.pid).children()
