"""`doa calibrate` and `doa evaluate` on a radar's captures of reflectors."""

import json
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from estimator.radar.simulation import Target
from service.cli.calibrate import calibrate
from service.cli.cube import cube
from service.cli.evaluate import evaluate
from tests.estimator.files.capture import recordings as ti

RNG = np.random.default_rng(1)
GAINS = RNG.uniform(0.8, 1.2, 12) * np.exp(1j * RNG.uniform(-1.5, 1.5, 12))
BIAS_M, BOARD = 0.06, "--preset iwr6843aop"
WALL = Target(3.4, 0, -10, 0, 900)


def record(name, *targets):
    late = [
        Target(t.range_m + BIAS_M, t.velocity_mps, t.azimuth_deg, t.elevation_deg, t.amplitude)
        for t in targets
    ]
    cubes = ti.cubes(2, "iwr6843aop", late) * GAINS[:, np.newaxis]
    Path(name).write_bytes(ti.recorded(cubes.round()))


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lab").mkdir()
    Path("lab/radar.cfg").write_bytes(ti.demo_cfg())
    record("lab/ahead.bin", Target(2, 0, 0, 0, 400), WALL)
    Path("lab/truth.csv").write_text("File,Azimuth (deg),Range (m)\nahead.bin,0,2\n")
    app = typer.Typer()
    for command in (calibrate, evaluate, cube):
        app.command()(command)
    return lambda words: CliRunner().invoke(app, words, catch_exceptions=False)


def test_one_reflector_ahead_gives_the_gains_the_bias_and_tis_line(run):
    printed = run(f"calibrate lab {BOARD}").stdout
    table = np.array(
        [line.split() for line in printed.partition("phase °\n")[2].splitlines()[:12]], float
    )
    expected = GAINS * np.tile([1, -1], 6)
    assert np.exp(1j * np.radians(table[:, 2])) == pytest.approx(
        np.exp(1j * np.angle(expected / expected[0])), abs=0.02
    )
    assert json.loads(Path("calibrated.json").read_text())["range_bias_m"] == pytest.approx(
        BIAS_M, abs=1e-3
    )
    (line,) = (line for line in printed.splitlines() if line.startswith("compRangeBias"))
    assert max(abs(float(word)) for word in line.split()[1:]) <= 1
    record("scene.bin", *ti.TARGETS)
    Path("tuned.cfg").write_bytes(ti.demo_cfg(more=line))
    for words in ("lab/radar.cfg --array calibrated.json", f"tuned.cfg {BOARD} --no-check-samples"):
        reply = json.loads(run(f"cube scene.bin {words} --json").stdout)
        ti.assert_finds_the_targets(reply["frames"][0]["points"])


def test_rough_ranges_find_the_cells_and_teach_no_bias(run):
    record("lab/two.bin", Target(1.2, 0, 30, 10, 300), Target(2.3, 0, -25, -15, 300), WALL)
    rows = "ahead.bin,0,0,2.2\ntwo.bin,30,10,1.1\ntwo.bin,-25,-15,2.3\n"
    Path("lab/truth.csv").write_text("file,azimuth_deg,elevation_deg,range_m\n" + rows)
    reply = json.loads(run(f"calibrate lab {BOARD} --model gains --json").stdout)
    assert ("range_bias_m" in reply["array"], reply["warnings"][-1]["cause"]) == (
        False,
        "range_bias",
    )
    scores = json.loads(run("evaluate lab --array calibrated.json --json").stdout)
    assert (len(scores["results"]), scores["misses"], scores["rmse_deg"] < 0.2) == (3, 0, True)
    assert scores["range_errors_m"] == pytest.approx([-0.14, 0.16, 0.06], abs=2e-3)


def test_cubes_in_a_npy_beside_their_configuration(run):
    cubes = ti.cubes(1, "iwr6843aop", [Target(2, 0, 15, 0, 400)]).reshape(ti.LOOPS, 3, 4, -1)
    np.save("lab/a.npy", cubes[:, [0, 2, 1]].reshape(ti.LOOPS, 12, -1))
    Path("lab/truth.csv").write_text("file,azimuth_deg\na.npy,15\n")
    assert json.loads(run(f"evaluate lab {BOARD} --json").stdout)["rmse_deg"] < 0.1


def test_a_range_with_no_echo_is_refused_with_those_that_there_are(run):
    Path("lab/truth.csv").write_text("file,azimuth_deg,range_m\nahead.bin,0,1\n")
    said = run(f"calibrate lab {BOARD}").stderr
    assert "In ahead.bin: No strong static echo lies from 0.70 to 1.30 m" in said
    assert "3.46, 2.06 m" in said


def test_the_configuration_that_was_found_is_not_saved_over(run):
    assert run(f"calibrate lab {BOARD} -o lab/radar.cfg").exit_code == 1
    assert Path("lab/radar.cfg").read_bytes() == ti.demo_cfg()
