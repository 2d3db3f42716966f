"""Stored arrays, on real gateways and a real Redis."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest

from estimator.array.presets import PRESETS
from estimator.wire import ArraySpec
from tests import harness
from tests.estimator.files.support import npy
from tests.queue_harness import RedisServer
from worker.store.arrays import ARRAY_FORMAT

ARRAY = {"elements": 4, "spacing": 0.5, "phase_sign": -1}
SNAPSHOT = {"re": [1, 0, -1, 0], "im": [0, 1, 0, -1]}
OTHER = {"Authorization": "Bearer other"}


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture(scope="module")
def gateway(tmp_path_factory, redis):
    settings = {"DOA_MAX_STORED_ARRAYS": 2, "DOA_MAX_STORED_ARRAY_BYTES": 2000}
    folder = tmp_path_factory.mktemp("arrays")
    with harness.gateway(
        folder, DOA_REDIS_URL=redis.url, DOA_API_KEYS="mine,other", **settings
    ) as one:
        one.client.headers["Authorization"] = "Bearer mine"
        yield one


@pytest.fixture
def api(gateway, redis):
    redis.client.flushall()
    return gateway.client


def store(api, array=ARRAY):
    return {"id": api.post("/v1/arrays", json=array).json()["id"]}


def estimate(api, array, **more):
    return api.post("/v1/estimate", json={"array": array, "snapshot": SNAPSHOT}, **more)


def angle(reply):
    assert reply.status_code == 200, reply.text
    return round(reply.json()["sources"][0]["angle_deg"], 3)


def test_store_get_list_and_delete(api):
    made = api.post("/v1/arrays", json={"array": ARRAY, "name": "<bench>"})
    assert (made.status_code, made.json()["channels"]) == (201, 4)
    assert api.get(made.headers["Location"]).json() == made.json() | {"array": ARRAY}
    second = store(api)
    listed = api.get("/v1/arrays").json()["arrays"]
    assert [(one["id"], one["name"]) for one in listed] == [
        (second["id"], None),
        (made.json()["id"], "<bench>"),
    ]
    assert angle(estimate(api, second)) == -30
    address = f"/v1/arrays/{second['id']}"
    assert [api.delete(address).status_code for _ in range(2)] == [204, 404]
    assert (api.get(address).status_code, estimate(api, second).status_code) == (404, 422)


def test_every_route_takes_an_id(api):
    array = store(api)
    batch = {"array": array, "items": [{"snapshot": SNAPSHOT}]}
    found = api.post("/v1/estimate/batch", json=batch).json()["results"][0]["sources"]
    assert found[0]["angle_deg"] == pytest.approx(-30)
    frame = {"array": array, "detections": {part: [row] for part, row in SNAPSHOT.items()}}
    assert api.post("/v1/frame", json=frame).json()["points"]["angle_deg"] == pytest.approx([-30])
    form = {"request": json.dumps({"array": array})}
    upload = {"file": ("a.npy", npy(1j ** np.arange(4)))}
    assert angle(api.post("/v1/estimate/file", data=form, files=upload)) == -30
    scenario = {"array": array, "angles_deg": [10], "snr_db": 20}
    for body in (scenario, {"scenario": scenario}):
        assert api.post("/v1/simulate", json=body).json()["request"]["array"] == ARRAY
        assert api.post("/v1/crb", json=body).status_code == 200
    references = {"array": array, "references": [{"snapshot": SNAPSHOT, "angle_deg": -30}]}
    assert api.post("/v1/evaluate", json=references).json()["rmse_deg"] < 1e-3
    assert api.post("/v1/calibrate", json=references).json()["array"] == ARRAY


def test_a_recording_takes_an_id_too(api):
    array = {"elements": 3, "spacing": 0.04, "unit": "m", "wavelength_m": 0.1}
    hiss = np.random.default_rng(0).normal(size=1026)
    body = {"samples": [hiss[at : at + 1024].tolist() for at in range(3)], "sample_rate_hz": 16000}
    stored, given = (
        api.post("/v1/recording", json=body | {"array": one}).json()["points"]
        for one in (store(api, array), array)
    )
    assert stored == given
    assert given["angle_deg"] == pytest.approx([32.4], abs=1)


def test_a_stored_preset_gives_the_cloud_that_the_preset_gives(api):
    board = {"preset": next(iter(PRESETS)), "unit": "wavelength", "frequency_hz": 77e9}
    array = ArraySpec.model_validate(board).build()
    channels, wave = array.size, array.responses([0.96, 0.28, 0], doppler=0.2)
    loop, _, sample = np.ogrid[:16, :1, :32]
    noise = np.random.default_rng(0).normal(0, 0.01, (16, channels, 32))
    cube = (wave * np.exp(2j * np.pi * (0.2 * loop + 0.3 * sample)) + noise).astype("<c8")
    chirp = {"slope_hz_per_s": 2e13, "sample_rate_hz": 4e6, "loop_seconds": 2e-4}

    def points(array):
        request = json.dumps({"array": array, "chirp": chirp})
        query = {"request": request, "dtype": "cf32_le", "shape": f"16,{channels},32"}
        raw = {"Content-Type": "application/octet-stream"}
        reply = api.post("/v1/cube", params=query, content=cube.tobytes(), headers=raw)
        assert reply.status_code == 200, reply.text
        return reply.json()["points"]

    assert (stored := points(store(api, board))) == points(board)
    assert stored["angle_deg"]


def test_a_job_has_its_own_copy(api, redis):
    array = store(api)
    study = {
        "scenario": {"array": array, "angles_deg": [10]},
        "sweep": {"parameter": "snr_db", "values": [20]},
        "trials": 2,
    }
    batch = {"array": array, "items": [{"snapshot": SNAPSHOT}]}
    for route, body in (("/v1/studies", study), ("/v1/batches", batch)):
        job = api.post(route, json=body).json()
        (key,) = redis.client.keys(f"doa:job:*:{job['id']}")
        spec = redis.client.hget(key, "spec").decode()
        assert ('"phase_sign":-1' in spec, array["id"] in spec) == (True, False)


def test_another_key_sees_nothing(api):
    array = store(api)
    address = f"/v1/arrays/{array['id']}"
    assert api.get("/v1/arrays", headers=OTHER).json() == {"arrays": []}
    assert api.get(address, headers=OTHER).status_code == 404
    assert api.delete(address, headers=OTHER).status_code == 404
    assert estimate(api, array, headers=OTHER).json()["errors"][0]["field"] == "array.id"
    assert angle(estimate(api, array)) == -30


def test_limits_and_refusals(api):
    large = api.post("/v1/arrays", json={"positions": [step / 3 for step in range(300)]})
    assert "DOA_MAX_STORED_ARRAY_BYTES" in large.json()["detail"]
    assert api.post("/v1/arrays", json={"elements": 4}).status_code == 422
    array, _ = store(api), store(api)
    full = api.post("/v1/arrays", json=ARRAY)
    assert (full.status_code, "DOA_MAX_STORED_ARRAYS" in full.text) == (429, True)
    assert api.post("/v1/arrays", json=ARRAY, headers=OTHER).status_code == 201
    assert "alone" in estimate(api, array | {"spacing": 1}).json()["detail"]
    assert angle(estimate(api, array | {"unit": "wavelength", "spacing": None})) == -30
    assert [estimate(api, {"id": bad}).status_code for bad in (7, "", "é" * 99)] == [422] * 3
    assert api.delete("/v1/arrays/presets").status_code == 405


def test_a_deletion_elsewhere_is_noticed(api, redis):
    array = store(api)
    redis.client.flushall()
    harness.wait_until(
        lambda: estimate(api, array).status_code == 422, "the array to go", pause=0.3
    )


def test_an_array_in_use_outlasts_redis_and_redis_keeps_it(api, redis):
    array, unused = store(api), {"id": "0" * 32}
    redis.process.send_signal(signal.SIGSTOP)
    try:
        # This one waits until the array in use is due for its check.
        assert estimate(api, unused).status_code == 503
        assert angle(estimate(api, array)) == -30
    finally:
        redis.kill()
    assert (angle(estimate(api, array)), api.get("/v1/arrays").status_code) == (-30, 503)
    redis.start()
    assert api.get(f"/v1/arrays/{array['id']}").json()["array"] == ARRAY


@pytest.mark.parametrize("version", range(1, ARRAY_FORMAT + 1))
def test_what_each_format_stored_still_means_the_same(api, redis, version):
    """The files in worker/stored hold what each format wrote, so they are never edited."""
    path = Path(__file__).parents[2] / f"worker/stored/arrays-{version}.json"
    sample = json.loads(path.read_text())
    for command in sample["commands"]:
        redis.client.execute_command(*command)
    for array_id, pairs in sample["steering_at_u_0.3"].items():
        array = ArraySpec.model_validate(api.get(f"/v1/arrays/{array_id}").json()["array"]).build()
        np.testing.assert_allclose(array.steering(0.3)[:, 0], np.array(pairs) @ [1, 1j], atol=1e-9)
        body = {"array": {"id": array_id}, "snapshot": pairs}
        assert api.post("/v1/estimate", json=body).json()["sources"][0]["u"] == pytest.approx(0.3)
    (key,) = redis.client.keys("doa:arrays:*:about")
    later = json.loads(redis.client.hget(key, array_id)) | {"format": ARRAY_FORMAT + 1}
    redis.client.hset(key, array_id, json.dumps(later))
    refused = api.get(f"/v1/arrays/{array_id}")
    assert (refused.status_code, "Upgrade" in refused.text) == (409, True)
