"""What each page's examples must find. A check runs in their folder, and is given their Session."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

from service import demo
from service.demo import band, formats, radar, talkers
from tests.manual.snippets import PAGES, blocks


def angles(result):
    return [source.angle_deg for source in result.sources]


def first_frame(path):
    with Path(path).open() as file:
        rows = [row for row in csv.DictReader(file) if row["frame"] == "0"]
    return {name: [float(row[name]) for row in rows] for name in ("x_m", "y_m")}


def assert_is_the_room(points):
    x, y = np.array(points["x_m"]), np.array(points["y_m"])
    is_on_a_wall = (abs(x - 7) < 0.3) | (abs(abs(y) - 2.8) < 0.3)
    assert len(x) > 50 and is_on_a_wall.mean() > 0.7


def assert_is_a_picture(path):
    assert Path(path).read_bytes().startswith(b"\x89PNG")


def score(text, name):
    return float(re.search(rf"^{name} +(\S+)", text, re.M)[1])


def readme(session):
    assert_is_a_picture("demo/room.png")
    reply, shown = session.reply("curl"), json.loads(blocks("README.md", "json")[0])
    assert (reply.keys(), reply["warnings"]) == (shown.keys(), shown["warnings"])
    for source, printed in zip(reply["sources"], shown["sources"], strict=True):
        assert source.pop("amplitude") == pytest.approx(printed.pop("amplitude"), abs=0.005)
        assert source == pytest.approx(printed, abs=0.005)
    assert reply["candidates"] == [pytest.approx(one, abs=0.005) for one in shown["candidates"]]


def tutorial(session):
    [shown] = blocks("tutorial.md", "text")
    assert shown in session.output("doa cube")
    assert_is_the_room(first_frame("points.csv"))
    before = session.output("doa evaluate demo/field --preset")
    after = session.output("doa evaluate demo/field --array")
    assert score(after, "rmse_deg") < 0.01 and score(before, "rmse_deg") > 0.1
    biases = [score(text, "range_bias_m") for text in (before, after)]
    assert biases == pytest.approx([radar.RANGE_BIAS_M, 0], abs=0.002)
    assert [command for command, text in session.printed.items() if "Warning" in text] == []


def arrays(session):
    source = session.names["source"]
    found = source.azimuth_deg, source.elevation_deg, source.doppler
    assert found == pytest.approx((20, 10, 1.2), abs=1e-3)


def boards(session):
    assert_is_the_room(first_frame("points.csv"))
    assert_is_the_room(first_frame("described.csv"))
    assert_is_the_room(json.loads(Path("reply.json").read_text())["frames"][1]["points"])
    assert_is_a_picture("frame.png")


def calibration(session):
    assert score(session.output("doa evaluate"), "rmse_deg") < 0.01
    assert session.names["scores"].rmse_deg < 1e-3
    assert angles(session.names["result"]) == pytest.approx([-20], abs=1e-3)


def conventions(session):
    found = [session.names[side].angle_deg for side in ("left", "right")]
    assert found == pytest.approx([30, -30])


def data(session):
    found = [source["angle_deg"] for source in session.reply("curl")["sources"]]
    assert found == pytest.approx(demo.ANGLES_DEG, abs=0.3)
    from_shell = json.loads(Path("cloud.json").read_text())["frames"][0]["points"]
    truth = formats.TARGET.range_m, formats.TARGET.velocity_mps, formats.TARGET.azimuth_deg
    for points in (session.names["cloud"].points, from_shell):
        found = *points["range_m"], *points["velocity_mps"], *points["angle_deg"]
        assert found == pytest.approx(truth, abs=0.3)
    [source] = session.reply("doa estimate demo/kraken.iqf")["sources"]
    assert source["azimuth_deg"] == pytest.approx(formats.TRANSMITTER_DEG, abs=0.3)


def frames(session):
    assert session.names["frame"].points["u"] == pytest.approx([-0.3, 0.25])


def library(session):
    names = session.names
    assert len(blocks("library.md", "python")[0].splitlines()) <= 10
    assert names["learnt"].after.rmse_deg < 0.02 < names["learnt"].before.rmse_deg
    assert not names["cloud"].warnings
    assert np.median(names["x"][names["x"] > 6.7]) == pytest.approx(7, abs=0.03)
    assert len(names["walkers_deg"]) == 2
    assert angles(names["mvdr"]) == pytest.approx(demo.ANGLES_DEG, abs=0.3)
    assert [source.u for source in names["pair"].sources] == pytest.approx([-0.3, 0.25])


def paper(session):
    shown = re.findall(r"images/(paper-.*\.png)", PAGES["paper.md"].read_text())
    assert sorted(path.name for path in Path("results").glob("*.png")) == sorted(shown)


def radar_chain(session):
    points = session.names["cloud"].points
    assert [*points["range_m"], *points["azimuth_deg"]] == pytest.approx([4.2, 20], abs=0.2)


def recording(session):
    assert session.names["result"].points["azimuth_deg"] == pytest.approx([40, -100], abs=1)
    assert session.output("doa recording demo/band").startswith(f"{len(band.STATIONS)} point")
    voices = len(talkers.AZIMUTHS_DEG)
    assert session.output("doa recording demo/talkers").startswith(f"{voices} point")
    assert session.reply("curl")["subject"] == "recording"


def studies(session):
    saved = {path.name for path in Path("results").glob("study*")}
    assert saved == {"study.result.json", "study.csv", "study-rmse.png", "study-pcd.png"}


CHECKS = {
    "README.md": readme,
    "arrays.md": arrays,
    "boards.md": boards,
    "calibration.md": calibration,
    "conventions.md": conventions,
    "data.md": data,
    "frames.md": frames,
    "library.md": library,
    "paper.md": paper,
    "radar.md": radar_chain,
    "recording.md": recording,
    "studies.md": studies,
    "tutorial.md": tutorial,
}
