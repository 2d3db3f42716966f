import numpy as np
import pytest
from scipy.ndimage import maximum_filter

from estimator import Array, InputError, direction
from estimator.bounds import angle_bound
from estimator.layout import analyse


def test_a_uniform_line_has_the_textbook_figures():
    layout = analyse(Array.uniform(64), snr_db=10, snapshots=4)
    assert layout.beamwidth_deg == pytest.approx(np.degrees(0.886 / 32), rel=1e-3)
    assert layout.peak_sidelobe_db == pytest.approx(-13.26, abs=0.02)
    assert layout.unambiguous_view_deg == (-90, 90)
    assert (layout.most_sources, layout.most_sources_in_one_snapshot) == (63, 32)
    variance = 6 / (10 * 4 * 64 * (64**2 - 1) * np.pi**2)
    assert layout.bound.std_deg[30] == pytest.approx(np.degrees(variance**0.5))
    assert layout.bound.std_deg[50] == pytest.approx(2 * layout.bound.std_deg[30])


@pytest.mark.parametrize("spacing", [0.6, 1, 2, 10])
def test_wide_spacing_narrows_the_view(spacing):
    edge = np.degrees(np.arcsin(0.5 / spacing))
    line, panel = analyse(Array.uniform(6, spacing)), analyse(Array.panel(3, 5, spacing))
    for view in (
        line.unambiguous_view_deg,
        panel.unambiguous_view_deg,
        panel.unambiguous_elevation_view_deg,
    ):
        assert view == pytest.approx((-edge, edge), abs=0.1)
    assert (line.peak_sidelobe_db > -0.01) == (spacing >= 1)


def test_a_view_hides_a_grating_lobe():
    assert analyse(Array.uniform(8, 2), (-14, 14)).peak_sidelobe_db == pytest.approx(
        -12.8, abs=0.05
    )


def test_the_coarray_of_a_perfect_ruler():
    layout = analyse(Array(np.array([0, 1, 4, 6]) / 2))
    assert layout.coarray.lags == [0, 0.5, 1, 1.5, 2, 2.5, 3]
    assert layout.coarray.counts == [4, 1, 1, 1, 1, 1, 1]
    assert (layout.coarray.contiguous, layout.most_uncorrelated_sources) == (6, 6)
    assert analyse(Array.panel(3, 3)).coarray.distinct == 13


def test_a_ring_sees_all_round_and_upwards():
    layout = analyse(Array.ring(32, 2))
    assert layout.unambiguous_view_deg == (-180, 180)
    assert layout.unambiguous_elevation_view_deg == (0, 90)
    # Its pattern is J₀, with half power at 1.1264 and a first side lobe of 0.4028.
    assert layout.beamwidth_deg == pytest.approx(
        4 * np.degrees(np.arcsin(1.1264 / 8 / np.pi)), 1e-3
    )
    assert layout.peak_sidelobe_db == pytest.approx(20 * np.log10(0.4028), abs=0.02)


def test_a_square_on_the_floor_has_aliases_across_its_sides():
    square = Array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]])
    assert analyse(square).unambiguous_view_deg == pytest.approx((-30, 30), abs=0.1)


@pytest.mark.parametrize("flat", [True, False])
def test_scattered_sensors_agree_with_a_fine_scan_and_with_the_bound(flat):
    array = Array(np.random.default_rng(1).uniform(0, 2.5, (12, 3)) * [not flat, 1, 1])
    layout = analyse(array, (-60, 60), (-40, 40))
    towards = direction(*np.meshgrid(np.linspace(-60, 60, 241), np.linspace(-40, 40, 161)))
    powers = abs(array.responses([1, 0, 0])[:, 0].conj() @ array.responses(towards) / 12) ** 2
    powers = powers.reshape(161, 241)
    peaks = np.sort(powers[powers == maximum_filter(powers, 3)])
    assert layout.peak_sidelobe_db == pytest.approx(10 * np.log10(peaks[-2]), abs=0.1)
    expected = np.sqrt(angle_bound(array, 40, 0, [1], 0.1).diagonal())
    assert [layout.bound.std_deg[50], layout.bound.elevation_std_deg[50]] == pytest.approx(expected)


def test_a_line_cannot_look_behind():
    with pytest.raises(InputError, match="front from back"):
        analyse(Array.uniform(4), (-120, 120))
