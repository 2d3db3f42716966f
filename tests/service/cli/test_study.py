"""`doa study`, in this process and against a real server."""

import json
import signal
import socket
import subprocess

import pytest
import typer
from typer.testing import CliRunner

from service.cli.study import study as study_command
from tests.harness import environment, serve, wait_until
from tests.queue_harness import DOA, endless_study, numbers, numbers_in_process, study

KEY = "a-key-for-these-tests-only"


def doa_study(*arguments):
    app = typer.Typer()
    app.command()(study_command)
    unset = {"DOA_URL": None, "DOA_API_KEY": None}
    return CliRunner().invoke(app, [str(argument) for argument in arguments], env=unset)


def saved(folder, body, encoding="utf-8"):
    path = folder / "mine.json"
    text = body if isinstance(body, str) else json.dumps(body, indent=1, ensure_ascii=False)
    path.write_text(text, encoding=encoding, newline="\r\n")
    return path


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("server"), DOA_API_KEYS=KEY) as running:
        running.client.headers["Authorization"] = f"Bearer {KEY}"
        yield running


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_runs_locally_and_is_kept(tmp_path, encoding):
    body = study(3, estimators={"[bold]größe": {}})
    path = saved(tmp_path, body, encoding)
    before = path.read_bytes()
    run = doa_study(path, "--local", "--out", tmp_path, "--seed", 5, "--format", "SVG")
    assert run.exit_code == 0, run.output
    assert "[bold]größe" in run.stdout and "6/6" in run.stderr
    names = {"mine.json", "mine.result.json", "mine.csv", "mine-rmse.svg", "mine-pcd.svg"}
    assert {file.name for file in tmp_path.iterdir()} == names
    assert path.read_bytes() == before
    result = json.loads((tmp_path / "mine.result.json").read_bytes())
    assert numbers(result) == numbers_in_process(body | {"seed": 5})


def test_the_table_shows_degrees_beside_decibels(tmp_path):
    scenario = {"array": {"elements": 8, "spacing": 0.5}, "angles_deg": [60], "snr_db": 30}
    path = saved(tmp_path, {"scenario": scenario, "trials": 3})
    names, cells, *_ = map(
        str.split, doa_study(path, "--local", "-o", tmp_path).stdout.splitlines()
    )
    row = dict(zip(names, cells, strict=True))
    for name in ("rmse", "crb"):
        error_u = 10 ** (float(row[f"{name}_db"]) / 10)
        assert float(row[f"{name}_deg"]) == pytest.approx(57.3 * error_u / 0.5, rel=0.01)


def test_estimators_that_are_told_more_than_the_others_are_named(tmp_path):
    run = doa_study("paper-snr", "--local", "--trials", 1, "-o", tmp_path, "--format", "svg")
    assert "positive: lasso, neighbor, taylor1, taylor2. The others" in run.stdout
    assert "positive: lasso, neighbor" in (tmp_path / "paper-snr-rmse.svg").read_text()
    alike = study(1, estimators={"only": {"signal_model": "positive"}})
    run = doa_study(saved(tmp_path, alike), "--local", "-o", tmp_path, "--format", "svg")
    assert run.exit_code == 0 and "positive" not in run.stdout


def test_a_study_is_not_saved_over_its_own_file(tmp_path):
    path = saved(tmp_path, study(2)).rename(tmp_path / "mine.csv")
    before = path.read_bytes()
    assert doa_study(path, "--local", "--out", tmp_path).exit_code == 1
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def test_failed_trials_are_reported(tmp_path):
    body = study(2, estimators={"one": {"sources": 1}})
    run = doa_study(saved(tmp_path, body), "--local", "--out", tmp_path)
    assert "one: 4 trials failed. Too few sources" in run.stderr


@pytest.mark.slow
def test_the_whole_paper_runs_through_the_queue(server, tmp_path):
    run = doa_study("paper", "--url", server.url, "--key", KEY, "--trials", 2, "--out", tmp_path)
    assert run.exit_code == 0, run.output
    assert len(list(tmp_path.glob("*.png"))) == 9
    assert len(list(tmp_path.glob("*.csv"))) == 5
    for preset in ("paper-snapshots", "paper-rip"):
        result = json.loads((tmp_path / f"{preset}.result.json").read_bytes())
        assert numbers(result) == numbers_in_process({"preset": preset, "trials": 2})


@pytest.mark.slow
def test_an_interrupt_cancels_the_job(server, tmp_path):
    def states():
        return [job["state"] for job in server.client.get("/v1/jobs").json()["jobs"]]

    command = [DOA, "study", saved(tmp_path, endless_study()), "--out", tmp_path]
    variables = environment(DOA_URL=server.url, DOA_API_KEY=KEY)

    def heed_interrupts():
        """A run in a shell's background would hand down a SIGINT that is ignored."""
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, env=variables, preexec_fn=heed_interrupts) as process:
        try:
            wait_until(lambda: "running" in states(), "the job to start")
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode != 0
    assert "cancelled" in states() and "running" not in states()


def test_a_missing_key_says_how_to_give_one(server, tmp_path):
    run = doa_study("paper-rip", "--url", server.url, "--out", tmp_path)
    assert run.exit_code == 1 and "401" in run.stderr and "--key" in run.stderr


def test_no_server_suggests_running_locally(tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"127.0.0.1:{closed.getsockname()[1]}"
        run = doa_study("paper-rip", "--url", url, "--out", tmp_path)
    assert run.exit_code == 1 and "--local" in run.stderr


@pytest.mark.parametrize(
    ("body", "arguments", "message"),
    [
        ('{"preset": "paper-snr",}', [], "not valid JSON"),
        ("[]", [], "Give a JSON object"),
        ({"preset": "paper-snr", "trails": 5}, [], "nearest known one is 'trials'"),
        ({"preset": "paper-snr"}, ["--trials", 0], "trials:"),
        ({"preset": "paper-snr"}, ["--out", __file__], "--out: Cannot save"),
    ],
)
def test_bad_input_is_named(tmp_path, body, arguments, message):
    run = doa_study(saved(tmp_path, body), "--local", "--out", tmp_path, *arguments)
    assert run.exit_code == 1 and message in run.stderr


def test_a_bad_setting_is_named_as_its_variable(tmp_path, monkeypatch):
    monkeypatch.setenv("DOA_MAX_SENSORS", "many")
    assert "DOA_MAX_SENSORS" in doa_study(saved(tmp_path, study(1)), "--local").stderr


def test_an_unknown_name_lists_the_presets():
    assert "paper-snapshots" in doa_study("paper-snrs", "--local").stderr
