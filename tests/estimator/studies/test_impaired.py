import csv
import io

import numpy as np
import pytest

from estimator import direction
from estimator.studies import Study, run_study, to_csv
from estimator.studies.matching import DirectionMatcher

LINE = {"array": {"elements": 8, "spacing": 0.5}, "angles_deg": [25], "snapshots": 50}


def test_a_sweep_of_an_impairment_shows_its_cost():
    sweep = {"parameter": "swapped_channels", "values": [0, 3]}
    result = run_study(Study(scenario=LINE, sweep=sweep, trials=10, blind=True))
    clean, faulty = result.rows
    assert clean.wrong == 0 and faulty.wrong >= max(faulty.wrong_unwarned, 1)
    assert clean.crb_db == pytest.approx(faulty.crb_db)
    lines = list(csv.DictReader(io.StringIO(to_csv(result))))
    assert [int(line["wrong"]) for line in lines] == [0, faulty.wrong]


def test_a_plain_study_is_written_without_the_further_fields():
    result = run_study(Study(scenario=LINE, trials=2))
    for name in ("azimuth", "impairments", "wrong_unwarned", "range_m", "doppler"):
        assert name not in result.model_dump_json() + to_csv(result)


def test_directions_are_matched_across_the_back():
    matcher = DirectionMatcher(direction([179, 0, 90], [0, 40, 0]))
    errors, turns = matcher.errors(direction([0, -179], [41, 0]))
    assert errors == pytest.approx([np.radians(2), np.radians(1), 2], rel=1e-3)
    assert np.degrees(turns) == pytest.approx(np.array([[2, 0], [0, 1]]))
