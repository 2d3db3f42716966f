"""SigMF's spatial extension: arrays in space, bearings, and the truth in annotations."""

import json

import numpy as np
import pytest

from estimator import InputError
from estimator.files.files import File
from estimator.files.references import ReferenceSet
from service.limits import Limits
from tests.estimator.files.support import SETTINGS, SNAPSHOTS, read, recording

WAVELENGTH = 0.2
SQUARE = [[0, 0, 0], [0, 0.1, 0], [0, 0, 0.1], [0, 0.1, 0.1]]
LINE = np.outer(range(4), [0, 0.1, 0])


def placed(points, values=SNAPSHOTS, captures=({},), annotations=(), **fields):
    geometry = [{"point": point} for point in np.asarray(points).tolist()]
    capture = {"core:frequency": 299_792_458 / WAVELENGTH, "spatial:element_geometry": geometry}
    files = recording("a", values, [capture | one for one in captures], **fields)
    metadata = json.loads(files["a.sigmf-meta"]) | {"annotations": list(annotations)}
    return files | {"a.sigmf-meta": json.dumps(metadata).encode()}


def from_bearing(points, bearing_deg):
    """As the extension defines it: clockwise from x, with y to the left."""
    towards = [np.cos(np.radians(bearing_deg)), -np.sin(np.radians(bearing_deg)), 0]
    return np.exp(2j * np.pi * (points @ towards) / WAVELENGTH)[:, None]


def test_a_panel_keeps_its_points():
    array = read(placed(SQUARE), array=None).estimator.array
    np.testing.assert_allclose(array.points * WAVELENGTH, SQUARE)


@pytest.mark.parametrize(
    ("step", "bearing", "causes"),
    [
        ((0, 0.1, 0), 25, []),
        ((0, -0.1, 0), 335, []),
        ((0.1, 0, 0), 300, ["line_not_along_y"]),
        ((-0.06, 0.08, 0), 10, ["line_not_along_y"]),
        ((0, 0.08, 0.06), 40, ["line_not_along_y"]),
        ((0, 0, 0.1), None, ["line_not_along_y"]),
    ],
)
def test_a_line_gives_bearings(client, step, bearing, causes):
    points = np.outer(range(4), step)
    files = placed(points, from_bearing(points, bearing or 0))
    reply = client.post("/v1/estimate/file", files=[("file", one) for one in files.items()]).json()
    (source,) = reply["sources"]
    assert source.get("bearing_deg") == pytest.approx(bearing, abs=1e-3)
    assert [warning.get("cause") for warning in reply["warnings"]] == causes


def test_the_users_own_array_has_no_bearings():
    reading = read(placed(np.outer(range(4), [0.1, 0, 0])))
    assert (reading.lacks_bearings, reading.caveats) == (False, [])


def references(files):
    found = ReferenceSet({}, Limits(SETTINGS))
    found.add_annotated([File(*one) for one in files.items()], "a")
    names = "angle_deg", "azimuth_deg", "elevation_deg", "range_m"
    return [
        (one.data, {name: value for name in names if (value := getattr(one, name)) is not None})
        for one in found.references
    ]


def note(start, count, **bearing):
    return {"core:sample_start": start, "core:sample_count": count} | {
        f"spatial:{name}": value for name, value in bearing.items()
    }


@pytest.mark.parametrize("offset", [0, 1000])
def test_annotations_become_references_in_our_sign(offset):
    notes = [
        note(offset, 4, signal_azimuth=25),
        note(offset + 2, 3, signal_azimuth=1, signal_bearing={"azimuth": 350, "elevation": 60}),
        note(offset, 6),
    ]
    captures, fields = [{"core:sample_start": offset}], {"core:offset": offset}
    values, truths = zip(
        *references(placed(LINE, SNAPSHOTS, captures, notes, **fields)), strict=True
    )
    raised = np.degrees(np.arcsin(np.sin(np.radians(10)) / 2))
    for truth, expected in zip(truths, ([-25], [-25, raised], [raised]), strict=True):
        assert truth == {"angle_deg": pytest.approx(expected)}
    assert [part.shape[1] for part in values] == [2, 2, 1]
    np.testing.assert_allclose(np.hstack(values), SNAPSHOTS[:, :5], atol=1e-6)


def test_each_capture_may_state_its_emitter():
    bearing = {"azimuth": 200, "elevation": 5, "range": 3}
    captures = [
        {"spatial:calibration": {"caltype": "tone"}},
        {"core:sample_start": 2, "spatial:emitter_bearing": bearing},
    ]
    ((values, truth),) = references(placed(SQUARE, captures=captures))
    assert truth == {"azimuth_deg": [160], "elevation_deg": [5], "range_m": 3}
    np.testing.assert_allclose(values, SNAPSHOTS[:, 2:], atol=1e-6)


def test_a_recording_without_truth_gives_no_references():
    with pytest.raises(InputError, match="signal_azimuth"):
        references(placed(LINE))
