import csv
import io
from xml.etree import ElementTree

import numpy as np
import pytest

from estimator.studies import Study, Tally, figure, run_study, summarise, to_csv
from estimator.studies.degrees import error_deg

LABELS = ["=1+1", r"$\nonsense$ <b>", "_hidden", '雷达, "x"']


@pytest.fixture(scope="module")
def result():
    estimators = {label: {} for label in LABELS}
    return run_study(
        Study(preset="paper-snr", sweep={"values": [-5, 20]}, estimators=estimators, trials=3)
    )


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def test_the_csv_holds_the_rows_and_no_formula(result):
    lines = list(csv.DictReader(io.StringIO(to_csv(result))))
    assert [line["estimator"] for line in lines] == ["'=1+1", *LABELS[1:]] * 2
    for line, row in zip(lines, result.rows, strict=True):
        assert (float(line["value"]), float(line["rmse_db"])) == (row.value, row.rmse_db)
        assert (float(line["pcd_ci_low"]), float(line["pcd_ci_high"])) == row.pcd_ci


def test_the_figure_shows_labels_as_written(result):
    shown = texts(figure(result, "svg"))
    for label in [*LABELS, "SNR (dB)", "CRB, phase unknown"]:
        assert any(text.startswith(label) for text in shown), label


def test_decibels_as_degrees():
    u = np.sin(np.radians([0, 60]))
    assert error_deg(-30, u) == pytest.approx(np.degrees(1e-3 * np.sqrt((1 + 4) / 2)), rel=1e-4)
    assert error_deg(-30, np.ones(1)) == pytest.approx(np.degrees(np.arccos(0.999)) / 2)


def test_the_figure_has_a_scale_in_degrees(result):
    assert sum(text.endswith("°") for text in texts(figure(result, "svg", "rmse_db"))) > 2


def test_one_metric_can_be_drawn_alone(result):
    assert figure(result, "png", "pcd").startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="rmse_db or pcd"):
        figure(result, "png", "p_unique")


@pytest.mark.parametrize("preset", ["paper-grid", "paper-rip"])
def test_a_study_with_nothing_done_has_a_header_and_says_it_is_partial(preset):
    empty = summarise(Study(preset=preset), Tally())
    assert to_csv(empty).count("\n") == 1
    assert any(text.startswith("Partial: 0 of") for text in texts(figure(empty)))


def test_a_study_without_a_sweep_is_drawn():
    study = Study(preset="paper-snr", sweep=None, estimators={"only": {}}, trials=1)
    assert {"only", "Estimator"} <= set(texts(figure(run_study(study))))
