"""A client generated from the released OpenAPI document, against today's service."""

import importlib
import io
import json
import sys
from pathlib import Path

import jsonschema_rs
import numpy as np
import pytest

from tests import harness
from tests.queue_harness import study
from tests.released import faulty
from tests.service.test_openapi import run

pytestmark = pytest.mark.slow
DOCUMENT = Path(__file__).with_name("openapi.json")
METHODS = ["taylor2", "lasso", "ml", "music", "capon"]


class Released:
    """Sends plain requests, and has the generated code and the released schema read each reply."""

    def __init__(self, server):
        self._http, self._document = server.client, json.loads(DOCUMENT.read_text())
        made = importlib.import_module("released_client")
        self._client = made.Client(server.url, raise_on_unexpected_status=True)

    def call(self, method, path, job_id=None, **request):
        operation = self._document["paths"][path][method]
        reply = self._http.request(method, path.format(job_id=job_id), **request)
        (content,) = operation["responses"][str(reply.status_code)]["content"].values()
        schema = content["schema"] | {"components": self._document["components"]}
        jsonschema_rs.validate(opened(schema), reply.json())
        name = f"released_client.api.{operation['tags'][0]}.{operation['operationId']}"
        return importlib.import_module(name)._parse_response(client=self._client, response=reply)

    def result(self, path, body):
        job = self.call("post", path, json=body)
        harness.wait_until(lambda: self.call("get", "/v1/jobs/{job_id}", job.id).finished_at, path)
        assert job.id in [one.id for one in self.call("get", "/v1/jobs").jobs]
        return self.call("get", "/v1/jobs/{job_id}/result", job.id)


def opened(node):
    """A reply may gain fields, which a generated client passes over."""
    if isinstance(node, dict):
        closing = ("additionalProperties", False)
        return {key: opened(one) for key, one in node.items() if (key, one) != closing}
    return list(map(opened, node)) if isinstance(node, list) else node


def kind(parsed):
    return type(parsed).__name__


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    words = ["--path", DOCUMENT, "--meta", "none", "--output-path", "released_client"]
    run(folder, "openapi-python-client", "generate", *words)
    sys.path.insert(0, str(folder))
    with harness.serve(folder, DOA_WORKER_PROCESSES=1) as server:
        yield Released(server)
    sys.path.remove(str(folder))


@pytest.fixture(scope="module")
def records():
    return list(faulty.records())


@pytest.mark.parametrize("method", METHODS)
def test_estimates(released, records, method):
    causes = set()
    for record in records:
        body = {"array": faulty.array_of(record), "estimator": {"method": method}}
        body["include"] = ["spectrum", "coefficients"][: 1 + (method in ("taylor2", "lasso"))]
        reply = released.call("post", "/v1/estimate", json=body | faulty.data_of(record))
        if kind(reply) == "Problem":
            assert method in ("music", "capon") and "needs at least" in reply.detail
        else:
            causes |= {warning.to_dict().get("cause") for warning in reply.warnings}
    assert len(causes) >= 10


def test_files(released, records):
    for record in records:
        np.save(content := io.BytesIO(), record.astype(complex))
        form = {
            "request": json.dumps({"array": faulty.array_of(record), "layout": "sensors_first"})
        }
        files = {"file": ("a.npy", content.getvalue())}
        reply = released.call("post", "/v1/estimate/file", files=files, data=form)
        assert kind(reply) == "EstimateReply"


def test_batches_at_once_and_as_jobs(released, records):
    body = {"array": faulty.array_of(records[0]), "items": list(map(faulty.data_of, records))}
    wanted = ["ItemEstimate" if len(record) == 8 else "ItemError" for record in records]
    inline = released.call("post", "/v1/estimate/batch", json=body)
    for reply in (inline, released.result("/v1/batches", body)):
        assert list(map(kind, reply.results)) == wanted


@pytest.mark.parametrize(
    ("body", "row"),
    [
        (study(5), "AccuracyRow"),
        (study(5, sweep={"parameter": "snr_db", "values": [-40]}), "AccuracyRow"),
        (
            study(5, scenario=study(5)["scenario"] | {"gain_error": 0.5, "snapshots": 20}),
            "AccuracyRow",
        ),
        ({"preset": "paper-rip", "trials": 5}, "BlockRipRow"),
    ],
)
def test_studies(released, body, row):
    result = released.result("/v1/studies", body)
    assert result.complete and set(map(kind, result.rows)) == {row}


def test_scenarios_refusals_and_probes(released):
    body = {"scenario": study(1)["scenario"]}
    assert kind(released.call("post", "/v1/simulate", json=body)) == "SimulateReply"
    assert kind(released.call("post", "/v1/crb", json=body)) == "Bound"
    assert released.call("post", "/v1/estimate", json={}).status == 422
    assert released.call("get", "/v1/jobs/{job_id}", "absent").status == 404
    assert kind(released.call("get", "/readyz")) == "Readiness"
