"""The report on arrays in space, from an estimate whose every value is known."""

import numpy as np
import pytest

from estimator import Candidate, Caveat, Estimate, Source
from estimator.result import Diagnostics, Spectrum
from service.cli.estimate_plots import print_plot, save_figure
from service.cli.estimate_report import print_table

SOURCE = Source(
    *(25.7, 0.43, 0.1, 2.0, 20.0, 0.43, None),
    **{"azimuth_deg": 120.0, "elevation_deg": 60.0, "bearing_deg": 240.0, "doppler": -1.25},
    **{"azimuth_std_deg": 0.2, "elevation_std_deg": 0.3, "range_m": 1.5, "range_std_m": 0.04},
)


def estimate_over(elevations):
    azimuth, elevation = (grid.ravel() for grid in np.meshgrid(np.arange(-180, 180, 5), elevations))
    power = np.exp(-((azimuth - 120) ** 2 + (elevation - 60) ** 2) / 50)
    u = np.cos(np.radians(elevation)) * np.sin(np.radians(azimuth))
    return Estimate(
        [SOURCE],
        0.1,
        0.01,
        [Caveat("poor_fit", "Lower the gain.", "clipping")],
        Diagnostics("ml", None, "optimal", None, None, None, None, 10, "local", 1.0),
        Spectrum(u, np.degrees(np.arcsin(u)), power, azimuth, elevation),
        candidates=[Candidate(0, 0, 0.5, "sidelobe", -40.0, 10.0, 40.0)],
    )


def test_the_table_has_every_field_that_was_estimated(capsys):
    print_table(estimate_over([60]))
    lines = capsys.readouterr().out.splitlines()
    shown = dict(zip(lines[0].split(), map(float, lines[2].split()), strict=True))
    assert len(shown) == 10 and shown == {name: getattr(SOURCE, name) for name in shown}
    assert lines[7].split() == ["-40.000", "10.000", "40.000", "0.5", "sidelobe"]
    assert lines[-1] == "Warning (poor_fit, clipping): Lower the gain."


def test_a_map_marks_the_source_on_its_peak(capsys):
    estimate = estimate_over(np.arange(0, 91, 5))
    print_plot(estimate, estimate.spectrum, None)
    (row,) = (line for line in capsys.readouterr().out.splitlines() if "O" in line)
    label, _, cells = row.partition("|")
    assert (float(label), -180 + 6 * cells.index("O")) == (60, 120)
    assert "#O#" in cells


def test_a_fixed_elevation_gives_a_curve_over_azimuth(capsys):
    estimate = estimate_over([60])
    print_plot(estimate, estimate.spectrum, None)
    lines = capsys.readouterr().out.splitlines()
    assert lines[10].index("^") == 9 + 50 and lines[0][9 + 50] == "#"


@pytest.mark.parametrize(("elevations", "label"), [([60], "Power"), (range(91), "Elevation")])
def test_figures(tmp_path, elevations, label):
    estimate = estimate_over(elevations)
    save_figure(estimate, estimate.spectrum, tmp_path / "a.svg")
    assert all(word in (tmp_path / "a.svg").read_text() for word in ("Azimuth", "120.00°", label))
