"""The presets against figures from an independent prototype of the paper's programs."""

import pytest

from estimator.studies import Study, run_study
from tests.marks import slow

METHODS = ("lasso", "neighbor", "taylor1", "taylor2")
# RMSE and PCD of each method, then the known-phase bound, by SNR and grid size.
TABLE = {
    (10, 200): ([-24.4, -25.1, -25.8, -27.3], [0.62, 0.74, 0.84, 1.00], -27.9),
    (20, 200): ([-24.9, -26.2, -27.4, -31.0], [0.91, 0.99, 1.00, 1.00], -32.9),
    (30, 200): ([-25.0, -26.6, -27.6, -32.4], [1.00, 1.00, 0.99, 1.00], -37.9),
    (20, 50): ([-18.6, -29.3, -28.3, -27.4], [0.94, 1.00, 1.00, 1.00], -32.9),
    (20, 100): ([-23.7, -24.4, -26.4, -32.0], [1.00, 1.00, 1.00, 1.00], -32.9),
    (20, 400): ([-29.1, -28.1, -29.0, -29.0], [0.98, 0.89, 0.94, 0.94], -32.9),
}


@pytest.mark.parametrize(
    ("snr_db", "grid_size"), [cell if cell == (20, 200) else slow(*cell) for cell in TABLE]
)
def test_paper_mode_gives_the_table_and_the_default_its_bound(snr_db, grid_size):
    study = Study(
        preset="paper-grid", scenario={"snr_db": snr_db}, sweep={"values": [grid_size]}, trials=500
    )
    *rows, default = run_study(study).rows
    rmse_db, pcd, crb_db = TABLE[snr_db, grid_size]
    assert [row.estimator for row in rows] == list(METHODS)
    assert [row.rmse_db for row in rows] == pytest.approx(rmse_db, abs=0.7)
    assert [row.pcd for row in rows] == pytest.approx(pcd, abs=0.1)
    assert rows[0].crb_db == pytest.approx(crb_db, abs=0.1)
    assert sum(row.failures + row.fallbacks + row.unconverged for row in rows) == 0
    assert default.rmse_db == pytest.approx(default.crb_db, abs=0.5)


def test_proportional_signals_lift_taylor2_level_with_lasso():
    study = Study(preset="paper-rip", sweep={"values": [4]})
    share = {row.estimator: row.p_recoverable for row in run_study(study).rows}
    assert share["taylor2"] == pytest.approx(0.69, abs=0.025)
    assert share["taylor2_proportional"] == pytest.approx(0.89, abs=0.025)
    assert share["taylor2_proportional"] == pytest.approx(share["lasso"], abs=0.005)
