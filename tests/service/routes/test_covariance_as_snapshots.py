"""The warning reaches every route that takes a matrix."""

import io
import json

import numpy as np

from tests.estimator.test_library import R

ARRAY = {"array": {"elements": 8, "spacing": 0.5}}
SNAPSHOTS = {"snapshots": {"re": R.real.tolist(), "im": R.imag.tolist()}}


def warned(reply):
    named = [(warning["code"], warning.get("cause")) for warning in reply["warnings"]]
    return ("reading_assumed", "covariance_as_snapshots") in named


def test_an_estimate(client):
    assert warned(client.post("/v1/estimate", json=ARRAY | SNAPSHOTS).json())


def test_a_batch(client):
    reply = client.post("/v1/estimate/batch", json=ARRAY | {"items": [SNAPSHOTS]})
    assert warned(reply.json()["results"][0])


def test_a_file(client):
    np.save(content := io.BytesIO(), R)
    form = {"request": json.dumps(ARRAY | {"layout": "sensors_first"})}
    files = {"file": ("r.npy", content.getvalue())}
    assert warned(client.post("/v1/estimate/file", files=files, data=form).json())
