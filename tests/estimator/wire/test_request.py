import numpy as np
import pytest
from pydantic import ValidationError

from estimator import InputError
from estimator.wire import ArraySpec, EstimateRequest, describe_refusal

ARRAY = {"positions": [0, 0.5, 1]}
SNAPSHOT = {"snapshot": [1, 1, 1]}
COVARIANCE = {"covariance": np.eye(3).tolist(), "snapshot_count": 9}


def read(body):
    request = EstimateRequest.model_validate(body)
    return request.measure(request.array.build().size)


@pytest.mark.parametrize(
    "fields",
    [
        {"positions": [[0, 0.5, 1]]},
        {"positions": [[0], [0.5], [1]]},
        {"elements": 3, "spacing": 0.5},
        {"positions": [0, 1, 2], "unit": "M", "wavelength_m": 2},
        {"elements": 3, "spacing": 0.5, "unit": "m", "frequency_hz": 299_792_458},
        {"positions": [0, 0.5, 1], "unit": "wavelength", "frequency_hz": 77e9},
    ],
)
def test_ways_to_give_one_array(fields):
    assert ArraySpec(**fields).build().positions.tolist() == [0, 0.5, 1]


def test_an_array_survives_being_stored():
    spec = ArraySpec(**ARRAY, calibration=["1", "2i", [3, 4]], phase_sign=-1)
    stored = ArraySpec.model_validate_json(spec.model_dump_json())
    assert stored == spec
    assert stored.build().calibration.tolist() == [1, 2j, 3 + 4j]
    assert stored.build().phase_sign == -1


@pytest.mark.parametrize(
    ("array", "data", "field", "words"),
    [
        ({}, SNAPSHOT, "array.positions", "elements and spacing"),
        (ARRAY | {"elements": 3}, SNAPSHOT, "array.positions", "not both"),
        ({"elements": 3}, SNAPSHOT, "array.spacing", "spacing"),
        (ARRAY | {"unit": "m"}, SNAPSHOT, "array.frequency_hz", "carrier"),
        (ARRAY | {"frequency_hz": 77e9}, SNAPSHOT, "array.unit", '"m"'),
        (ARRAY | {"phase_sign": True}, SNAPSHOT, "array.phase_sign", "true or false"),
        (ARRAY | {"calibration": [1, 0, 1]}, SNAPSHOT, "array.calibration", "channel 1"),
        ({"positions": [0, True, 2]}, SNAPSHOT, "array.positions.1", "number"),
        ({"positions": [0, np.nan, 2]}, SNAPSHOT, "array.positions.1", "finite"),
        ({"positions": [[0, 0], [1, 0]]}, SNAPSHOT, "array.positions", "along the line"),
        ({"positions": [1, 1, 1]}, SNAPSHOT, "array.positions", "aperture"),
        (ARRAY, {}, "snapshot", "exactly one"),
        (ARRAY, SNAPSHOT | COVARIANCE, "covariance", "exactly one"),
        (ARRAY, {"snapshot": []}, "snapshot", "no samples"),
        (ARRAY, {"snapshot": [1, None, 1]}, "snapshot", "Channel 1"),
        (ARRAY, {"snapshots": [[1, 2, 3]] * 5}, "snapshots", "transpose would fit"),
        (ARRAY, SNAPSHOT | {"snapshot_count": 5}, "snapshot_count", "Leave it out"),
        (ARRAY, COVARIANCE | {"snapshot_count": None}, "snapshot_count", "number of snapshots"),
        (ARRAY, COVARIANCE | {"covariance": [[1, 0], [0, 1]]}, "covariance", "3×3"),
        (ARRAY, SNAPSHOT | {"include": ["spectra"]}, "include.0", "spectrum"),
        (ARRAY, SNAPSHOT | {"estimater": {}}, "estimater", "'estimator'"),
    ],
)
def test_a_refusal_names_the_field_and_the_cure(array, data, field, words):
    with pytest.raises((InputError, ValidationError)) as caught:
        read({"array": array} | data)
    (error,) = describe_refusal(caught.value)["errors"]
    assert error["field"] == field
    assert words in error["message"]


def test_a_square_matrix_follows_its_layout():
    rows = np.arange(9).reshape(3, 3)
    body = {"array": ARRAY, "snapshots": rows.tolist()}
    assert np.array_equal(read(body)[0].values, rows)
    assert np.array_equal(read(body | {"layout": "Time_First"})[0].values, rows.T)


def test_snapshots_that_might_be_pairs_are_real_and_say_so():
    rows = [[1, 0], [0, 1], [-1, 0]]
    measurement, caveats = read({"array": ARRAY, "snapshots": rows})
    assert measurement.values.tolist() == rows
    assert [caveat.code for caveat in caveats] == ["ambiguous_pairs"]
    assert read({"array": ARRAY, "snapshots": {"re": rows, "im": rows}})[1] == ()


def test_positions_have_a_schema_for_what_is_written_too():
    written = ArraySpec.model_json_schema(mode="serialization")
    assert {"positions", "transmitters"} <= written["properties"].keys()
