"""Each doubt is raised where it applies, and only there."""

import numpy as np
import pytest

from estimator import InputError, LinearArray, estimate
from tests.estimator.signals import codes, found, half_waves, received, run, steering

LINE = half_waves(16)
SNAPSHOTS = pytest.mark.parametrize("snapshots", [1, 50])


def message(result, code):
    return " ".join(warning.message for warning in result.warnings if warning.code == code)


@SNAPSHOTS
def test_ordinary_data_seldom_raise_any(snapshots):
    results = [run(LINE, received(LINE, [-0.3, 0.4], 0.1, snapshots, seed=s)) for s in range(300)]
    assert sum(bool(result.warnings) for result in results) <= 6


def test_aliasing_names_the_other_angle_until_the_view_excludes_it():
    wide = 2 * LINE
    data = received(wide, [0.25], 1e-4)
    assert "-48.59°" in message(run(wide, data), "aliasing")
    assert run(wide, data, field_of_view_deg=(-25, 25)).warnings == []
    assert found(run(wide, data, field_of_view_deg=(-70, -20))) == pytest.approx([-0.75], abs=1e-4)


def test_the_two_endfires_of_a_half_wavelength_array_are_aliases():
    assert "aliasing" in codes(run(LINE, received(LINE, [0.9999], 0.1)))


def test_a_near_alias_widens_the_error_bar():
    positions, held = np.array([0, 1.004, 1.997, 3.005, 4, 4.996]), []
    for seed in range(100):
        result = run(positions, received(positions, [0.3], 0.1, seed=seed), sources=1)
        [source] = result.sources
        held.append(abs(source.angle_deg - 17.458) < 3 * source.std_deg)
        assert held[-1] or "ambiguous_angle" in codes(result)
    assert np.mean(held) > 0.95


def test_sources_too_close():
    data = received(LINE, [0.2, 0.215], 0.05)
    assert "sources_too_close" in codes(run(LINE, data, sources=2))


@SNAPSHOTS
def test_a_pair_that_calibration_errors_could_imitate_is_one_source_with_a_doubt(snapshots):
    data = received(LINE, [0.2, 0.205], 1e-6, snapshots)
    result = run(LINE, data)
    [source] = result.sources
    assert "11.54°, 11.83°" in message(result, "sources_too_close")
    assert source.std_deg > 0.05
    assert found(run(LINE, data, calibration_error=0)) == pytest.approx([0.2, 0.205], abs=1e-4)


def test_more_coherent_sources_than_one_snapshot_could_identify():
    line = half_waves(3)
    assert "ambiguous_angle" in codes(
        run(line, received(line, [-0.5, 0.3], 1e-3, 50, coherent=True))
    )
    assert run(line, received(line, [-0.5, 0.3], 1e-3, 50)).warnings == []


@SNAPSHOTS
def test_scrambled_channels_fit_poorly(snapshots):
    for seed in range(20):
        order = np.random.default_rng(seed).permutation(16)
        data = received(LINE, [0.37], 0.02, snapshots, seed=seed)[order]
        assert "channel order" in message(run(LINE, data), "poor_fit")


@SNAPSHOTS
@pytest.mark.parametrize("left", [0, 0.01])
def test_a_dead_channel_is_named_and_left_out(snapshots, left):
    data = received(LINE, [-0.3, 0.4], 0.02, snapshots, sizes=[1, 0.5])
    data[5] *= left
    result = run(LINE, data * 1e-200)
    assert "Channel 5 " in message(result, "dead_channel")
    assert found(result) == pytest.approx([-0.3, 0.4], abs=2e-3)


def test_a_null_between_two_sources_is_no_dead_channel():
    data = steering(LINE, [-0.25, 0.25]).sum(axis=1) + received(LINE, [], 0.01)
    assert np.abs(data).min() < 0.03
    assert run(LINE, data).warnings == []


def test_the_positive_model_on_data_of_another_phase():
    data = steering(LINE, [-0.3, 0.4]) @ [1, 1] + received(LINE, [], 0.05)
    assert run(LINE, data, signal_model="positive").warnings == []
    for turn in (1j, -1):
        assert "positive_model_mismatch" in codes(run(LINE, turn * data, signal_model="positive"))


def test_metres_given_as_wavelengths():
    metres, data = LINE * 0.0039, received(LINE, [0.3])
    assert "positions_look_like_metres" in codes(run(metres, data))
    assert estimate(LinearArray.from_metres(metres, wavelength_m=0.0039), data).warnings == []


@SNAPSHOTS
def test_a_count_that_the_data_belie(snapshots):
    data = received(LINE, [-0.3, 0.4], 0.02, snapshots, sizes=[0.5, 1])
    assert "weak_source" in codes(run(LINE, data, sources=3))
    assert "more_sources" in codes(run(LINE, data, sources=1))
    capped = run(LINE, data, max_sources=1)
    assert (found(capped), codes(capped)) == (pytest.approx([0.4], abs=1e-3), {"more_sources"})


@SNAPSHOTS
def test_a_source_outside_the_view_leaves_no_ghost_in_it(snapshots):
    data = received(LINE, [0.1, 0.8], 0.02, snapshots, sizes=[1, 3])
    result = run(LINE, data, field_of_view_deg=(-30, 30))
    assert found(result) == pytest.approx([0.1], abs=1e-3)
    assert "53.1" in message(result, "outside_field_of_view")


def test_an_understated_noise_level_is_not_counted_as_sources():
    data = received(LINE, [0.3], 0.5, 200)
    result = run(LINE, data, noise_std=0.01)
    assert (found(result), codes(result)) == (pytest.approx([0.3], abs=3e-3), {"option_ignored"})
    assert result.noise_std == pytest.approx(0.5, rel=0.05)
    assert run(LINE, data, noise_std=0.49).noise_std == 0.49


def test_what_a_method_has_no_use_for():
    data = received(LINE, [0.3])
    assert "option_ignored" in codes(run(LINE, data, eta=0.1))
    with pytest.raises(InputError, match="include: ml has no coefficients"):
        run(LINE, data, ["coefficients"], method="ml")
