"""`doa serve`: its refusals, its gateways, their logs and metrics, and its end."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests import harness
from tests.queue_harness import DOA, RemoteJob, family, parts, study, wait_until_gone

ESTIMATE = {"array": {"elements": 4, "spacing": 0.5}, "snapshot": [1, 1, 1, 1.01]}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with harness.serve(tmp_path_factory.mktemp("serve"), "--gateways", 2) as server:
        harness.wait_until(lambda: server.log().count('"Ready"') == 2, "both gateways", 300)
        yield server


def refusal(folder, *words, **variables):
    command = [DOA, "serve", "--port", "0", *map(str, words)]
    environment = harness.environment(**variables)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=60)
    assert done.returncode == 1
    return done.stderr.decode()


def anew(server, **request):
    """On a connection of its own, which any gateway may take."""
    return httpx.post(
        f"{server.url}/v1/estimate", json=ESTIMATE, trust_env=False, timeout=60, **request
    )


def log_lines(server):
    return [json.loads(line) for line in server.log().splitlines()]


def metric(server, name, **labels):
    families = text_string_to_metric_families(server.client.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def test_it_refuses_to_start_unsafely_or_twice(service, tmp_path):
    assert "--allow-unauthenticated" in refusal(tmp_path, "--host", "0.0.0.0")
    assert "DOA_MAX_SENSORS" in refusal(tmp_path, DOA_MAX_SENSORS="many")
    assert "DOA_API_KEYS" in refusal(tmp_path, DOA_API_KEYS=" , ")
    assert "already in use" in refusal(tmp_path, "--port", service.port)
    taken = service.log_path.with_name("data")
    assert "Another `doa serve`" in refusal(tmp_path, "--data-dir", taken)


def test_metrics_add_up_over_the_gateways(service):
    before = metric(service, "doa_estimates_total", status="optimal")
    for gateway in parts(service.process, "gateway"):
        gateway.suspend()
        try:
            assert [anew(service).status_code for _ in range(3)] == [200] * 3
        finally:
            gateway.resume()
    RemoteJob(service.client, study(5)).final_result()
    assert metric(service, "doa_estimates_total", status="optimal") == before + 6
    assert metric(service, "doa_http_request_duration_seconds_count", route="/v1/estimate") >= 6
    assert metric(service, "doa_jobs", state="succeeded") == metric(service, "doa_queue_up") == 1


def test_each_log_line_is_json_and_a_request_has_its_id(service):
    assert anew(service, headers={"X-Request-ID": "frame-7"}).headers["X-Request-ID"] == "frame-7"
    assert anew(service, headers={"X-Request-ID": '"<a>'}).headers["X-Request-ID"].isalnum()
    harness.wait_until(lambda: "frame-7" in service.log(), "the log line")
    [line] = [line for line in log_lines(service) if line.get("request_id") == "frame-7"]
    assert (line["path"], line["status"]) == ("/v1/estimate", 200)


@pytest.mark.slow
def test_killed_gateways_come_back(service):
    gateways = parts(service.process, "gateway")
    for gateway in gateways:
        gateway.kill()
    wait_until_gone(gateways)
    assert anew(service).status_code == 200


def test_sigterm_finishes_the_request_in_hand_and_leaves_nothing(service):
    """It ends this file's service, so it comes last."""

    def are_ready():
        ready = {line["pid"] for line in log_lines(service) if line["message"] == "Ready"}
        return len(ready & {one.pid for one in parts(service.process, "gateway")}) == 2

    harness.wait_until(are_ready, "both gateways", harness.PATIENCE_SECONDS)
    everything, gateways = family(service.process), parts(service.process, "gateway")
    batch = {"array": ESTIMATE["array"], "items": [{"snapshot": ESTIMATE["snapshot"]}] * 5000}

    def cpu_seconds():
        return sum(sum(gateway.cpu_times()[:2]) for gateway in gateways)

    with ThreadPoolExecutor() as threads:
        idle = cpu_seconds()
        reply = threads.submit(service.client.post, "/v1/estimate/batch", json=batch)
        harness.wait_until(lambda: cpu_seconds() > idle + 0.2, "the work to begin")
        everything += family(service.process)
        service.process.terminate()
        assert len(reply.result().json()["results"]) == 5000
    assert service.process.wait(60) == 0
    wait_until_gone(everything)
