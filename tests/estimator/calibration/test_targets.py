"""The figures of `make accuracy`, on fewer arrays."""

import pytest

from benchmarks.accuracy import calibration


@pytest.mark.slow
@pytest.mark.skipif(not calibration.PYRAMIC.exists(), reason="no Pyramic; set OFFGRID_DOA_CASES")
def test_a_real_array_on_a_turntable():
    before, after = calibration.turntable()
    assert max(after.rmse_deg, after.elevation_rmse_deg) <= 0.15 < 1 < before.rmse_deg
    assert (after.coverage >= 0.85, after.misses) == (True, 0)


def test_a_weak_source_on_a_coupled_line():
    assert calibration.weak_beside_strong(2) >= 90


@pytest.mark.slow
def test_blind_gains():
    assert calibration.blind_misfit(0) < 1


def test_four_reflectors():
    before, after = calibration.four_reflectors(3)
    assert (after.ghosts, after.misses) == (0, 0)
    assert after.coverage >= 0.85
    assert after.rmse_deg < before.rmse_deg / 2


@pytest.mark.parametrize(("snr_db", "gain_error"), [(30, 0), (-5, 0.05)])
def test_auto_does_no_harm(snr_db, gain_error):
    assert calibration.left_alone(3, snr_db, gain_error) == 100
