"""The OpenAPI document against the live service: its examples, and a fuzzer."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest

from tests import harness
from tests.marks import slow

BIN = Path(sys.executable).parent
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,"
CHECKS += "response_headers_conformance,response_schema_conformance"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """With limits so low that no generated request runs for long."""
    limits = {"DOA_MAX_JOB_SECONDS": 3, "DOA_MAX_INLINE_SECONDS": 0.5, "DOA_MAX_SAMPLES": 10_000}
    with harness.serve(tmp_path_factory.mktemp("openapi"), DOA_WORKER_PROCESSES=1, **limits) as one:
        yield one


def run(folder, program, *words):
    variables = harness.environment(no_proxy="*", PATH=BIN)
    done = subprocess.run(
        [BIN / program, *words], cwd=folder, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def generated_client(folder, document, name, *flags):
    """The package that openapi-python-client makes of an OpenAPI document."""
    # The generator knows no image types of its own.
    as_bytes = dict.fromkeys(["image/png", "image/svg+xml"], "application/octet-stream")
    (folder / "config.json").write_text(json.dumps({"content_type_overrides": as_bytes}))
    (folder / "openapi.json").write_text(json.dumps(document))
    words = ["--path", "openapi.json", "--config", "config.json", "--meta", "none", *flags]
    run(folder, "openapi-python-client", "generate", *words, "--output-path", name)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        importlib.import_module(f"{name}.models")
    return sys.modules[name]


def test_every_json_route_has_examples_that_run_and_answer_as_documented(service):
    document = service.client.get("/openapi.json").json()
    ran = set()
    for path, operations in document["paths"].items():
        body = operations.get("post", {}).get("requestBody", {}).get("content", {})
        if "application/json" not in body:
            continue
        for example in body["application/json"]["examples"].values():
            reply = service.client.post(path, json=example["value"])
            assert reply.is_success, reply.text
            documented = operations["post"]["responses"][str(reply.status_code)]
            schema = documented["content"]["application/json"]["schema"]
            jsonschema_rs.validate(schema | {"components": document["components"]}, reply.json())
            ran.add(path)
    assert len(ran) == 13


@pytest.mark.parametrize(
    "effort",
    [
        "--phases examples",
        slow("--max-examples 8 --phases examples,fuzzing"),
        slow("--max-examples 100"),
    ],
)
def test_schemathesis_finds_no_server_error_and_no_undocumented_reply(service, tmp_path, effort):
    words = ["--checks", CHECKS, "--seed", "1", "--no-color", *effort.split()]
    # The first figure builds a font cache, beside other tests.
    words += ["--request-timeout", "120"]
    assert "passed" in run(tmp_path, "schemathesis", "run", f"{service.url}/openapi.json", *words)
    assert '"level":"error"' not in service.log()
