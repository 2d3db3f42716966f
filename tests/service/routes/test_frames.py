"""POST /v1/frame, as JSON and as a raw body."""

import json
import re

import numpy as np
import pytest

from benchmarks.speed.frame_scenes import Scene, by_detection, line
from estimator import estimate_frame
from tests import harness
from tests.queue_harness import RedisServer
from tests.spellings import SPELLINGS, packed, parts

SCENE = Scene(line(12), 30)
DRAWN = SCENE.draw(40, 1)
FRAME = {"array": SCENE.spec, "detections": parts(DRAWN.detections), "noise_std": SCENE.noise_std}
RADAR = {
    "transmitters": [0, 8, 4],
    "receivers": [0, 0.5, 1, 1.5],
    "slots": [0, 1, 2],
    "unit": "wavelength",
    "frequency_hz": 77e9,
}


def post(client, **changes):
    return client.post("/v1/frame", content=json.dumps(FRAME | changes))


def post_raw(client, body, fields=None, **query):
    query = {"request": json.dumps(fields or {"array": SCENE.spec}), "dtype": "cf64_le"} | query
    headers = {"Content-Type": "application/octet-stream"}
    return client.post("/v1/frame", params=query, content=body, headers=headers)


def answer(reply):
    assert reply.status_code == 200, reply.text
    return {name: value for name, value in reply.json().items() if name != "elapsed_ms"}


def refused(reply):
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    return reply.json()["errors"][0]["field"]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_answer_of_the_library(client, spelling):
    reply = answer(post(client, detections=SPELLINGS[spelling](DRAWN.detections)))
    assert SCENE.are_right(DRAWN, by_detection(reply["points"], 40)).all()
    own = estimate_frame(SCENE.array, DRAWN.detections, noise_std=SCENE.noise_std).to_dict()
    assert reply == {name: own[name] for name in reply}


def test_a_raw_body_with_columns_is_the_same_frame(client):
    array = Scene(RADAR, 0).array
    u, range_m, doppler = np.array([[-0.5, 0.1, 0.6], [0.5, 2, 30], [0.25, -0.375, 0]])
    rows = array.responses(array.line_directions(u), range_m, doppler).T.copy()
    fields = {"array": RADAR, "noise_std": 1e-3}
    body = rows.tobytes() + np.array([doppler, range_m], "<f4").tobytes()
    raw = answer(post_raw(client, body, fields, shape="3,12", columns="doppler,range_m"))
    known = {"range_m": range_m.tolist(), "doppler": doppler.tolist()}
    assert raw == answer(post(client, detections=parts(rows), **fields, **known))
    assert raw["points"]["u"] == pytest.approx(u, abs=1e-4)
    assert raw["points"]["doppler"] == pytest.approx(doppler)


def test_a_bad_detection_is_named_and_counted(client):
    def errors():
        found = re.search(r'method="auto",status="error"} (\S+)', client.get("/metrics").text)
        return float(found[1]) if found else 0

    before, written, levels = errors(), parts(DRAWN.detections), [SCENE.noise_std] * 40
    written["re"][3][5] = levels[7] = None
    reply, whole = answer(post(client, detections=written, noise_std=levels)), answer(post(client))
    bad = [one["detections"] for one in reply["warnings"] if one["cause"] == "bad_detection"]
    assert (bad, errors() - before) == ([[3], [7]], 2)
    others = ~np.isin(whole["points"]["detection"], [3, 7])
    assert reply["points"]["u"] == np.array(whole["points"]["u"])[others].tolist()


def test_a_frame_may_be_empty(client):
    reply = answer(post(client, detections=[], doppler=None))
    assert reply["points"]["angle_deg"] == reply["detections"]["method"] == []
    assert answer(post_raw(client, b"", shape="0,12")) == reply


def test_misread_samples_are_warned_of(client):
    counts = (1000 * DRAWN.detections).round()
    signed = packed(counts, "cu16_le", "<i2")
    assert answer(post(client, detections=signed))["warnings"][0]["code"] == "unsigned_samples"


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"detections": parts(DRAWN.detections.T)}, "detections"),
        ({"detections": [[1, 2], [3]]}, "detections"),
        ({"detections": packed(DRAWN.detections) | {"shape": None}}, "detections"),
        ({"noise_std": [0.1, 0.1]}, "noise_std"),
        ({"noise_std": -1}, "noise_std"),
        ({"noise_std": True}, "noise_std"),
        ({"doppler": "fast"}, "doppler"),
        ({"doppler": [[0, 1], [2, 3]]}, "doppler"),
        ({"range_m": 3}, "range_m"),
        ({"estimator": {"method": "music"}}, "estimator.method"),
        ({"include": ["spectrum"]}, "include"),
        ({"array": {"rows": 2, "columns": 6, "spacing": 300}}, "estimator.grid_size"),
    ],
)
def test_bad_fields_are_named(client, changes, field):
    assert refused(post(client, **changes)) == field


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ({}, "shape"),
        ({"shape": "41,12"}, "body"),
        ({"shape": "12,40"}, "detections"),
        ({"shape": "40,12", "dtype": "float"}, "dtype"),
        ({"shape": "40,12", "columns": "doppler"}, "body"),
        ({"shape": "40,12", "columns": "speed"}, "columns.0"),
        ({"shape": "40,12", "doppler": "0.25"}, "doppler"),
        ({"shape": "1000000,12"}, "detections"),
    ],
)
def test_bad_raw_bodies_are_named(client, query, field):
    assert refused(post_raw(client, DRAWN.detections.tobytes(), **query)) == field


def test_keys_limits_and_stored_arrays(tmp_path):
    settings = {"DOA_API_KEYS": "k", "DOA_MAX_FRAME_DETECTIONS": 40, "DOA_BATCH_HELPERS": 2}
    with (
        RedisServer(tmp_path) as redis,
        harness.gateway(tmp_path, DOA_REDIS_URL=redis.url, **settings) as server,
    ):
        client, body = server.client, DRAWN.detections.tobytes()
        assert post(client).status_code == post_raw(client, body, shape="40,12").status_code == 401
        client.headers["Authorization"] = "Bearer k"
        stored = {"id": client.post("/v1/arrays", json={"array": SCENE.spec}).json()["id"]}
        fields = {"array": stored, "noise_std": SCENE.noise_std}
        raw = answer(post_raw(client, body, fields, shape="40,12"))
        assert raw == answer(post(client, array=stored)) == answer(post(client))
        assert "DOA_MAX_FRAME_DETECTIONS" in post(client, detections=[[1] * 12] * 41).text
