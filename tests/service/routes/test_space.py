"""Arrays in space, posted to the running service."""

import json

import numpy as np
import pytest

from tests import cases

RADAR = {"transmitters": [[0, 0, 0], [0, 2, 0], [0, 1, 0.5]], "receivers": [0, 0.5, 1, 1.5]}


def parts(values):
    return {"re": values.real.tolist(), "im": values.imag.tolist()}


@cases.needs("pyramic/delays.npz")
@pytest.mark.slow
def test_the_recordings_of_48_microphones_uncalibrated(client):
    about = json.loads((cases.FOLDER / "pyramic/about.json").read_text())
    recorded = np.load(cases.FOLDER / "pyramic/delays.npz")
    snapshots = np.exp(-2j * np.pi * 2000 * about["tick_seconds"] * recorded["delay_ticks"])
    array = {"positions": recorded["positions"].tolist(), "unit": "m"}
    array["wavelength_m"] = about["speed_of_sound"] / 2000
    errors = []
    for some in np.array_split(np.arange(len(snapshots)), 9):
        items = [{"snapshot": parts(snapshots[k])} for k in some]
        reply = client.post("/v1/estimate/batch", json={"array": array, "items": items}).json()
        for k, result in zip(some, reply["results"], strict=True):
            source = max(result["sources"], key=lambda one: one["power"])
            turn = (source["azimuth_deg"] - recorded["az"][k] + 180) % 360 - 180
            errors.append((turn, source["elevation_deg"] - recorded["el"][k]))
    assert np.all(np.sqrt(np.mean(np.square(errors), axis=0)) <= [1.3, 2.0])


def test_a_radar_that_takes_turns_with_a_near_target(client):
    array = RADAR | {"slots": [0, 2, 1], "unit": "wavelength", "frequency_hz": 60e9}
    place = 0.3 / (299_792_458 / 60e9) * np.array([0.8, 0.48, 0.36])
    sending = np.linalg.norm(place - RADAR["transmitters"], axis=1)
    hearing = np.linalg.norm(place - np.outer(RADAR["receivers"], [0, 1, 0]), axis=1)
    snapshot = np.exp(
        2j * np.pi * np.subtract.outer(-0.9 * np.array([0, 2, 1]) / 3 - sending, hearing)
    )
    body = {"array": array, "snapshot": parts(snapshot.ravel()), "range_m": 0.3, "doppler": 0.1}
    reply = client.post(
        "/v1/estimate", json=body | {"estimator": {"elevation_view_deg": [0, 40]}}
    ).json()
    [source] = reply["sources"]
    expected = (np.degrees(np.arctan2(0.48, 0.8)), np.degrees(np.arcsin(0.36)), -0.9)
    assert (source["azimuth_deg"], source["elevation_deg"], source["doppler"]) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("array", "field", "cure"),
    [
        ({"positions": [[0, 0], [1, 0], [0, 1], [1, 1]]}, "array.positions", "[x, y, z]"),
        ({"positions": [[1, 2, 3]] * 4}, "array.positions", "two different"),
        ({"elements": 4, "radius": 1, "spacing": 1}, "array.elements", "not both"),
        ({"rows": 2, "spacing": 0.5}, "array.columns", "Give the columns"),
        ({"transmitters": [0, 1]}, "array.receivers", "Give the receivers"),
        (RADAR | {"slots": [0, 1]}, "array.slots", "each transmitter"),
        ({"rows": 40, "columns": 40, "spacing": 0.5}, "array", "DOA_MAX_SENSORS"),
        ({"rows": 2, "columns": 2, "spacing": 900}, "estimator.grid_size", "narrower"),
        (
            {"elements": 4, "radius": 1, "noise_covariance": [1, 0, 1, 1]},
            "array.noise_covariance",
            "dead",
        ),
    ],
)
def test_a_geometry_that_cannot_work_is_refused_with_the_cure(client, array, field, cure):
    reply = client.post("/v1/estimate", json={"array": array, "snapshot": [1, 1, 1, 1]})
    [error] = reply.json()["errors"]
    assert (reply.status_code, error["field"]) == (422, field)
    assert cure in error["message"]
