"""The job routes, under `doa serve`."""

import csv
import io

import pytest

from estimator.wire.reply import Source
from tests import harness
from tests.estimator.signals import half_waves, received
from tests.queue_harness import BRISK, RemoteJob, endless_study, numbers, numbers_in_process, study
from tests.spellings import packed

MOST_JOBS = 3


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("jobs")
    with harness.serve(folder, DOA_MAX_QUEUED_JOBS=MOST_JOBS, **BRISK) as server:
        yield server


@pytest.fixture
def client(service):
    yield service.client
    for job in service.client.get("/v1/jobs").json()["jobs"]:
        service.client.delete(f"/v1/jobs/{job['id']}")


def table(reply):
    return list(csv.DictReader(io.StringIO(reply.text)))


def test_a_study_as_json_csv_and_figures(client):
    label = "=1+1 <b>$x$"
    body = study(60, estimators={label: {}})
    job = RemoteJob(client, body)
    assert numbers(job.final_result()) == numbers_in_process(body)
    assert [row["estimator"] for row in table(job.get("/result.csv"))] == [f"'{label}"] * 2
    assert "=1+1 &lt;b&gt;$x$" in job.get("/figure.svg").text
    assert job.get("/figure.png").content.startswith(b"\x89PNG")
    assert job.get().json()["expires_at"] > job.get().json()["finished_at"]


def test_a_batch_job_equals_the_inline_batch(client):
    items = [
        {"id": f"={at}", "snapshot": packed(received(half_waves(8), [at / 1000], seed=at))}
        for at in range(600)
    ]
    batch = {"array": {"elements": 8, "spacing": 0.5}, "items": [*items, {"snapshot": [1]}]}
    job = RemoteJob(client, batch, "/v1/batches")
    queued, inline = job.final_result(), client.post("/v1/estimate/batch", json=batch).json()
    for one, other in zip(queued["results"], inline["results"], strict=True):
        assert one | {"diagnostics": 0} == other | {"diagnostics": 0}
    rows = table(job.get("/result.csv"))
    assert (rows[0]["id"], rows[-1]["item"]) == ("'=0", "600")
    assert "1 channels" in rows[-1]["error"]
    assert job.get("/figure.svg").status_code == 404


def test_a_batchs_csv_has_every_field_of_a_source(client):
    panel = {"rows": 3, "columns": 3, "spacing": 0.5}
    scene = {"array": panel, "azimuth_deg": [20], "elevation_deg": [30], "seed": 1}
    item = {"snapshot": client.post("/v1/simulate", json=scene).json()["request"]["snapshot"]}
    job = RemoteJob(client, {"array": panel, "items": [item]}, "/v1/batches")
    [source] = job.final_result()["results"][0]["sources"]
    [row] = table(job.get("/result.csv"))
    assert row.keys() >= Source.model_fields.keys() - {"amplitude"}
    for name in ("azimuth_deg", "elevation_deg", "elevation_std_deg", "bearing_deg"):
        assert float(row[name]) == source[name]


def test_a_running_job_has_partial_results_and_keeps_them_when_cancelled(client):
    job = RemoteJob(client, endless_study())
    assert job.wait_for_progress()["eta_seconds"] > 60
    assert "Partial" in job.get("/figure.svg").text
    cancelled, result = job.cancel().json(), job.get("/result").json()
    assert (cancelled["state"], result["complete"]) == ("cancelled", False)
    assert sum(row["trials"] for row in result["rows"]) == 2 * cancelled["progress"]["done"]
    assert client.delete(job.url).status_code == 204
    assert job.get().status_code == client.delete(job.url).status_code == 404


def test_a_small_job_does_not_wait_for_a_large_one(client):
    large = RemoteJob(client, endless_study())
    large.wait_for_progress()
    RemoteJob(client, study(20)).final_result()
    assert large.get().json()["state"] == "running"


def test_an_idempotency_key_makes_one_job(client):
    key = {"Idempotency-Key": "a key: with *anything* in it"}
    first, second = (RemoteJob(client, study(5), headers=key) for _ in range(2))
    assert first.id == second.id
    assert client.post("/v1/studies", json=study(6), headers=key).status_code == 422


def test_a_full_queue_says_when_to_retry(client):
    jobs = [RemoteJob(client, endless_study()) for _ in range(MOST_JOBS)]
    refused = client.post("/v1/studies", json=study(5))
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "5")
    jobs[0].cancel()
    assert client.post("/v1/studies", json=study(5)).status_code == 202


def test_the_list_is_paged_newest_first(client):
    made = [RemoteJob(client, study(1)).wait_for_end()["id"] for _ in range(3)]
    first = client.get("/v1/jobs", params={"limit": 2}).json()
    last = client.get("/v1/jobs", params={"limit": 2, "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["jobs"] + last["jobs"]] == made[::-1]
    assert last["next_cursor"] is None


@pytest.mark.parametrize("job_id", ["0" * 32, "*", "a:b"])
def test_an_unknown_job(client, job_id):
    assert client.get(f"/v1/jobs/{job_id}").status_code == 404
