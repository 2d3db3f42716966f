import pytest

from estimator.simulation import scenario_bound
from estimator.studies import Study, run_study

RING = {"array": {"elements": 7, "radius": 0.5}, "azimuth_deg": [179.9], "elevation_deg": [30]}
VIEWS = {"all": {}, "ahead": {"field_of_view_deg": [-90, 90]}}


def test_whether_a_view_was_given_survives_storage():
    study = Study(scenario=RING, estimators=VIEWS)
    for one in (study, Study.model_validate_json(study.model_dump_json())):
        told = one.options_at(0, one.scenario)
        assert [options.azimuth_view_deg for options in told.values()] == [None, (-90, 90)]


def test_a_ring_is_scored_and_bounded_in_both_angles():
    estimators = {"free": {}, "fixed": {"elevation_view_deg": [30, 30]}}
    study = Study(scenario=RING, estimators=estimators, trials=60)
    free, fixed = run_study(study).rows
    bound = scenario_bound(study.scenario)
    assert [free.azimuth_crb_deg] == pytest.approx(bound.azimuth_std_deg)
    assert [free.elevation_crb_deg] == pytest.approx(bound.elevation_std_deg)
    assert free.azimuth_rmse_deg == pytest.approx(free.azimuth_crb_deg, rel=0.3)
    assert free.elevation_rmse_deg == pytest.approx(free.elevation_crb_deg, rel=0.3)
    assert free.rmse_db == pytest.approx(free.crb_db, abs=1)
    assert (fixed.elevation_rmse_deg, fixed.elevation_crb_deg) == pytest.approx((0, 0), abs=1e-6)
