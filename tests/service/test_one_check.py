"""Every route that takes a body passes `Limits.admit`, and so every limit."""

import io
import json

import numpy as np
import pytest

from estimator import InputError
from service.app import create_app
from service.limits import Limits
from service.routes import cube_examples
from tests.released import sizes

# These estimate nothing, and the first two have no samples either.
WITHOUT_TABLES = ["/v1/arrays", "/v1/arrays/analyse", "/v1/simulate", "/v1/crb"]


def cube_form():
    fields = dict(cube_examples.CUBE["one target"]["value"])
    np.save(content := io.BytesIO(), np.array(fields.pop("cube"), dtype=float))
    return {"file": [content.getvalue()], "request": fields}, "npy"


def requests(paths):
    """For each route with a body, its example in the OpenAPI document."""
    for path, operations in paths.items():
        for operation in operations.values():
            content = operation.get("requestBody", {}).get("content", {})
            if "application/json" in content:
                example = next(iter(content["application/json"]["examples"].values()))
                yield path, {"json": example["value"]}
            elif content:
                given = content["multipart/form-data"].get("example")
                form, suffix = (given, "csv") if given else cube_form()
                files = [("file", (f"{n}.{suffix}", data)) for n, data in enumerate(form["file"])]
                yield path, {"files": files, "data": {"request": json.dumps(form["request"])}}


def not_refused(paths, post, words):
    return [path for path, request in requests(paths) if words not in post(path, **request).text]


@pytest.fixture(scope="module")
def paths():
    return create_app().openapi()["paths"]


@pytest.fixture
def refusing(monkeypatch):
    def refuse(self, work):
        raise InputError("body", "The one check.")

    monkeypatch.setattr(Limits, "admit", refuse)
    with sizes.gateway() as gateway:
        yield gateway


def test_every_route_passes_it(refusing, paths):
    _, post = refusing
    assert not_refused(paths, post, "The one check.") == []
    posted = {path for path, operations in paths.items() if "post" in operations}
    assert posted - dict(requests(paths)).keys() == {"/v1/jobs/{job_id}/cancel"}


def test_a_route_that_forgets_it_is_found(refusing):
    app, post = refusing
    body = {"content": {"application/json": {"examples": {"empty": {"value": {}}}}}}
    app.post("/v1/new")(lambda: {})
    assert not_refused({"/v1/new": {"post": {"requestBody": body}}}, post, "The one check.") == [
        "/v1/new"
    ]


@pytest.mark.parametrize(
    ("setting", "spared"),
    [("max_sensors", []), ("max_samples", WITHOUT_TABLES[:2]), ("max_table_bytes", WITHOUT_TABLES)],
)
def test_a_limit_holds_on_every_route(paths, setting, spared):
    with sizes.gateway(**{setting: 1}) as (_, post):
        assert set(not_refused(paths, post, f"DOA_{setting.upper()}")) == set(spared)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"array": ' + "[" * 40 + "]" * 40 + "}", "DOA_MAX_JSON_DEPTH"),
        ('{"array": {"id": "a", "elements": 4}}', "Give the id alone"),
    ],
    ids=["limits", "stored arrays"],
)
def test_every_json_route_is_read_by_our_own_parser(paths, text, words):
    json_paths = [path for path, request in requests(paths) if "json" in request]
    with sizes.gateway() as (_, post):
        assert [path for path in json_paths if words not in post(path, content=text).text] == []


PANEL = sizes.panel(32) | sizes.CARRIER | {"spacing": 2}
COARSE = {"grid_size": 40}
NEAR = sizes.data(PANEL, 1) | {"azimuth_deg": 10, "range_m": 1}
SCENE = {"array": PANEL, "azimuth_deg": [10], "range_m": 1}


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("evaluate", {"array": PANEL, "estimator": COARSE, "references": [NEAR]}),
        ("calibrate", {"array": PANEL, "estimator": COARSE, "references": [NEAR]}),
        ("studies", {"scenario": SCENE, "estimators": {"coarse": COARSE}}),
    ],
)
def test_the_tables_of_a_near_source_are_refused_before_they_are_built(path, body):
    with sizes.gateway() as (_, post):
        assert "DOA_MAX_TABLE_BYTES" in sizes.refusal(post, path, body)


def test_the_tables_of_a_pattern_that_may_be_learnt_count_too():
    path, body = sizes.references("calibrate", 8, sizes.panel(16), 1)
    with sizes.gateway(max_table_bytes=2_000_000) as (_, post):
        assert "learnt pattern" in sizes.refusal(post, path, body)
        assert sizes.refusal(post, path, body | {"model": "gains"}) is None


def test_single_snapshots_count_among_the_samples_of_references():
    with sizes.gateway(max_samples=100) as (_, post):
        for path in ("evaluate", "calibrate"):
            assert sizes.refusal(post, *sizes.references(path, 12, sizes.line(8), 1)) is None
            refusal = sizes.refusal(post, *sizes.references(path, 13, sizes.line(8), 1))
            assert "DOA_MAX_SAMPLES" in refusal


def test_every_upload_waits_for_the_same_readers(paths):
    class Taken:
        async def __aenter__(self):
            raise InputError("file", "No reader is free.")

        async def __aexit__(self, *_):
            pass

    with sizes.gateway() as (app, post):
        app.state.runner.uploads = Taken()
        forms = [(path, request) for path, request in requests(paths) if "files" in request]
        assert len(forms) >= 3
        assert all("No reader" in post(path, **request).text for path, request in forms)
