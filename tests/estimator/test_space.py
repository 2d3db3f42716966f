"""Panels, rings and MIMO radars: accuracy, ambiguities, views, timing and near sources."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.accuracy import space
from estimator import Array, InputError, Measurement, direction, estimate
from tests.estimator.signals import codes, noise
from tests.marks import with_slow

PANEL, RING = Array.panel(4, 5), Array.ring(9, 0.7)
CUBE = Array(np.random.default_rng(2).uniform(0, 1.5, (14, 3)))
TIMED = {"slots": [2, 0, 3, 1], "frequency_hz": 77e9}
RADAR = Array.mimo(4.0 * np.arange(4), np.arange(8) / 2, **TIMED)


def heard(array, azimuth, elevation=0, snapshots=1, sigma=0.02, seed=0, **known):
    """Made without the array's own model, but for near sources."""
    generator, towards = np.random.default_rng(seed), direction(azimuth, elevation).reshape(-1, 3)
    steering = np.exp(2j * np.pi * array.phase_sign * array.points @ towards.T)
    steering = array.responses(towards, **known) if known else steering
    signals = np.exp(2j * np.pi * generator.random((len(towards), snapshots)))
    return steering @ signals + sigma * noise(generator, array.size, snapshots)


def angles(result):
    return np.array(sorted((one.azimuth_deg, one.elevation_deg) for one in result.sources))


def warning(result, cause):
    return " ".join(one.message for one in result.warnings if one.cause == cause)


@pytest.mark.parametrize(
    "name", with_slow(space.LAYOUTS, "a ring of 7", "24 of an 8×8 panel", "12 sensors in a cube")
)
def test_the_count_the_bound_and_the_intervals(name):
    # The ring's first 400 scenes happen to cover 98.0%, the very limit, so it gets more.
    trials = 800 if "ring" in name else 400
    score = space.score(name, trials, method="auto" if "cascade" in name else "taylor2")
    assert score.counted >= 95
    assert np.all(score.excess_db <= 0.5)
    assert np.all((score.covered >= 92) & (score.covered <= 98))


@pytest.mark.parametrize("array", [PANEL, RING, CUBE], ids=["panel", "ring", "cube"])
@pytest.mark.parametrize(
    "method", ["lasso", "neighbor", "taylor1", "taylor2", "bartlett", "capon", "music", "ml"]
)
def test_every_method_finds_its_own_angles_and_has_a_spectrum(array, method):
    truth = np.array([[-40, 20], [35, 45]])
    data = heard(array, *truth.T, snapshots=100, sigma=0.1)
    result = estimate(array, data, method=method, refine=False, include="spectrum")
    coarse = method in ("lasso", "bartlett")
    assert angles(result) == pytest.approx(truth, abs=6 if coarse else 2.5)
    assert angles(estimate(array, data, method=method)) == pytest.approx(truth, abs=0.3)
    spectrum, peak = result.spectrum, result.spectrum.power.argmax()
    top = direction(spectrum.azimuth_deg[peak], spectrum.elevation_deg[peak])
    assert (direction(*truth.T) @ top).max() > np.cos(np.radians(12))


@pytest.mark.parametrize("method", ["root_music", "esprit"])
def test_the_methods_for_lines_refuse_and_say_what_to_use(method):
    with pytest.raises(InputError, match=r"estimator\.method: .*one line.*taylor2"):
        estimate(PANEL, heard(PANEL, 10, snapshots=30), method=method)


@pytest.mark.parametrize("seed", range(12))
def test_rotating_an_array_and_its_sources_together_changes_nothing_else(seed):
    array, snapshots = [PANEL, RING, CUBE][seed % 3], 1 + 20 * (seed % 2)
    data = heard(array, [-30, 25], [20, 40], snapshots, seed=seed)
    # A flat array must keep facing the same half of space, since it cannot tell the two apart.
    turn = Rotation.from_quat(np.random.default_rng(seed).normal(size=4)) ** (
        1 if array is CUBE else 0.2
    )
    first, second = (estimate(one, data) for one in (array, Array(turn.apply(array.points.copy()))))
    assert len(first.sources) == 2 and first.warnings == second.warnings
    for source in first.sources:
        expected = turn.apply(direction(source.azimuth_deg, source.elevation_deg))
        twin = min(second.sources, key=lambda other: abs(other.power - source.power))
        assert direction(twin.azimuth_deg, twin.elevation_deg) == pytest.approx(expected, abs=1e-6)
        assert twin.amplitude == pytest.approx(source.amplitude, abs=1e-5)
    assert second.noise_std == pytest.approx(first.noise_std, rel=1e-5)


@pytest.mark.parametrize("azimuth", [-179.9, -100, 0, 95, 180])
@pytest.mark.parametrize("view", [None, (0, 0)])
def test_a_ring_sees_the_full_circle_on_its_horizon(azimuth, view):
    result = estimate(RING, heard(RING, azimuth), elevation_view_deg=view)
    [source] = result.sources
    assert abs((source.azimuth_deg - azimuth + 180) % 360 - 180) < 3 * source.azimuth_std_deg < 1
    assert 0 <= source.elevation_deg <= 3 * source.elevation_std_deg
    assert (source.bearing_deg + source.azimuth_deg + 1) % 360 == pytest.approx(1)
    assert result.warnings == []


def test_a_source_overhead_has_no_azimuth():
    [source] = estimate(CUBE, heard(CUBE, 0, 90)).sources
    assert source.elevation_deg > 89.5 and source.azimuth_std_deg > 45


def test_a_mirror_image_is_named_only_if_the_view_holds_it():
    behind = heard(PANEL, 150, 10, sigma=1e-4)
    assert angles(estimate(PANEL, behind)) == pytest.approx(np.array([[30, 10]]), abs=0.01)
    assert "azimuth 150.00°" in warning(
        estimate(PANEL, behind, field_of_view_deg=(-180, 180)), "mirror_image"
    )
    result = estimate(PANEL, behind, field_of_view_deg=(90, 180))
    assert (angles(result), result.warnings) == (pytest.approx(np.array([[150, 10]]), abs=0.01), [])
    below = estimate(RING, heard(RING, 60, -30, sigma=1e-4), elevation_view_deg=(-90, 90))
    assert "elevation -30.00°" in warning(below, "mirror_image")


def test_a_grating_lobe_is_named_until_the_view_excludes_it():
    wide = Array(PANEL.points * [1, 1, 2])
    data = heard(wide, 0, 10, sigma=1e-4)
    assert "elevation -55.73°" in warning(estimate(wide, data), "grating_lobe")
    assert estimate(wide, data, elevation_view_deg=(-25, 25)).warnings == []
    [low] = estimate(wide, data, elevation_view_deg=(-70, -30)).sources
    assert low.elevation_deg == pytest.approx(-55.73, abs=0.02)


@pytest.mark.parametrize("array", [PANEL, RING, CUBE], ids=["panel", "ring", "cube"])
def test_a_source_outside_the_view_leaves_no_ghost_in_it(array):
    result = estimate(array, heard(array, [5, 70], [20, 30]), field_of_view_deg=(-30, 30))
    assert angles(result) == pytest.approx(np.array([[5, 20]]), abs=1)
    assert codes(result) == {"outside_field_of_view"}


def test_a_slanted_line_gives_the_part_along_it():
    along = np.array([0.6, 0, -0.8])
    array = Array(np.outer(np.arange(8) / 2, along) + 3)
    [source] = estimate(array, heard(array, 10, 30, sigma=1e-4)).sources
    assert source.u == pytest.approx(-along @ direction(10, 30), abs=1e-4)
    assert source.azimuth_deg is None


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"field_of_view_deg": (-120, 120)}, "field_of_view_deg"),
        ({"elevation_view_deg": (-10, 10)}, "elevation_view_deg"),
    ],
)
def test_a_line_refuses_a_view_that_it_cannot_tell(options, field):
    with pytest.raises(InputError, match=f"estimator.{field}: A line"):
        estimate(Array.uniform(8), np.ones(8), **options)


def test_more_uncorrelated_sources_than_a_sparse_panel_has_sensors():
    slots = np.array([0, 1, 3]) / 2
    array = Array([(0, y, z) for y in slots for z in slots])
    truth = np.array([(az, el) for az in (-48, -15, 17, 50) for el in (-35, 0, 33)][:10])
    result = estimate(array, heard(array, *truth.T, snapshots=4000, sigma=0.3))
    assert result.diagnostics.refinement == "coarray"
    for source in result.sources:
        errors = np.abs(truth - [source.azimuth_deg, source.elevation_deg])
        assert (errors / [source.azimuth_std_deg, source.elevation_std_deg]).max(axis=1).min() < 4
    assert np.median([source.azimuth_std_deg for source in result.sources]) < 1
    assert len(result.sources) == 10


def test_a_near_fast_target_gets_its_angle_and_its_true_doppler():
    assert space.near_and_fast(200) >= 97


@pytest.mark.parametrize("dopplers", [[1.3], [-1.62, 0.21]])
def test_the_doppler_is_taken_from_consecutive_loops(dopplers):
    truth = [-20, 15][: len(dopplers)]
    waves = np.exp(2j * np.pi * np.outer(dopplers, np.arange(24)))
    loops = RADAR.responses(direction(truth), doppler=dopplers) @ waves
    result = estimate(RADAR, loops + 0.1 * noise(np.random.default_rng(0), 32, 24))
    assert [source.angle_deg for source in result.sources] == pytest.approx(truth, abs=0.03)
    assert [source.doppler for source in result.sources] == pytest.approx(dopplers, abs=2e-3)
    assert result.warnings == []


def test_switched_antennas_in_the_order_of_their_places_cannot_unfold():
    ordered, shuffled = (Array.uniform(6, slots=s) for s in (range(6), [3, 0, 4, 2, 5, 1]))
    result = estimate(ordered, heard(ordered, 12, doppler=0.2), doppler=0.2)
    assert result.sources[0].angle_deg == pytest.approx(12, abs=0.3)
    assert warning(result, "doppler_alias")
    [source] = estimate(shuffled, heard(shuffled, 12, doppler=2.2), doppler=0.2).sources
    assert (source.angle_deg, source.doppler) == pytest.approx((12, 2.2), abs=0.3)


def test_a_doppler_that_is_missing_or_has_no_use_is_said():
    assert warning(estimate(RADAR, heard(RADAR, 10)), "doppler_unknown")
    assert warning(estimate(PANEL, heard(PANEL, 10), doppler=0.1), "no_slots")


@pytest.mark.parametrize("array", [Array.panel(8, 8), Array.uniform(40)], ids=["panel", "line"])
@pytest.mark.parametrize("shift", [0, 50])
def test_an_estimated_range_is_seen_from_the_middle_and_a_given_one_from_the_origin(array, shift):
    centred = array.points - (array.points.min(axis=0) + array.points.max(axis=0)) / 2
    source = 30 * direction(25, 10 * (array.dimensions - 1))
    data = np.exp(-2j * np.pi * np.linalg.norm(centred - source, axis=1))
    data += 0.01 * noise(np.random.default_rng(0), array.size)
    origin = np.array([0, shift, 0])
    moved = Array(centred + origin, wavelength_m=0.1)
    [fitted] = estimate(moved, data).sources
    assert fitted.u == pytest.approx(source[1] / 30, abs=1e-3)
    assert abs(fitted.range_m - 3) < 3 * fitted.range_std_m < 0.3
    distance = np.linalg.norm(source + origin)
    result = estimate(moved, data, range_m=distance / 10)
    assert [s.u for s in result.sources] == pytest.approx(
        [(source + origin)[1] / distance], abs=1e-3
    )
    assert result.warnings == []


def test_a_range_needs_the_carrier():
    with pytest.raises(InputError, match=r"range_m: .*frequency_hz"):
        estimate(PANEL, heard(PANEL, 10), range_m=2)


@pytest.mark.parametrize("as_covariance", [False, True])
@pytest.mark.parametrize("method", ["taylor2", "music"])
def test_a_given_noise_covariance_whitens_a_jammer_away(method, as_covariance):
    generator, jammer = np.random.default_rng(0), PANEL.responses(direction(-30, 5))
    shape = 1e4 * jammer @ jammer.conj().T + np.diag(generator.uniform(1, 5, 20))
    data = heard(PANEL, 20, 15, 200, 0) + 0.1 * np.linalg.cholesky(shape) @ noise(
        generator, 20, 200
    )
    given = Measurement.from_covariance(data @ data.conj().T / 200, 200) if as_covariance else data
    result = estimate(PANEL.with_noise(shape), given, method=method)
    assert (angles(result), result.warnings) == (pytest.approx(np.array([[20, 15]]), abs=0.2), [])
    assert result.sources[0].power == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("yaw", [-85, -60, 50])
def test_a_corner_radar_looks_ahead_of_itself(yaw):
    array = Array(Rotation.from_euler("z", yaw, degrees=True).apply(PANEL.points.copy()))
    result = estimate(array, heard(array, yaw + 25, 10))
    assert angles(result) == pytest.approx(np.array([[yaw + 25, 10]]), abs=0.5)


@pytest.mark.parametrize("roughness", [0.01, 0.04])
def test_a_surveyed_line_looks_ahead(roughness):
    for seed in range(8):
        bumps = np.random.default_rng(seed).uniform(-roughness, roughness, (8, 3)) * [1, 0, 1]
        array = Array(Array.uniform(8).points + bumps)
        result = estimate(array, heard(array, [-30, 20], sigma=0.1, seed=seed))
        assert [one.u for one in result.sources] == pytest.approx([-0.5, 0.342], abs=0.03)
        assert all(abs(one.azimuth_deg or 0) <= 90 for one in result.sources)


def test_a_near_fast_target_of_unknown_range_keeps_its_doppler():
    array = Array.mimo(
        4.0 * np.arange(4) - 6, np.arange(8) / 2 - 1.75, slots=range(4), frequency_hz=77e9
    )
    for seed, doppler in enumerate(np.linspace(-1.9, 1.9, 12)):
        data = heard(array, 20, sigma=0.1, seed=seed, range_m=0.25, doppler=doppler)
        [source] = estimate(array, data, doppler=(doppler + 0.5) % 1 - 0.5).sources
        assert (source.angle_deg, source.doppler) == pytest.approx((20, doppler), abs=0.3)


def test_two_movers_in_too_few_loops_are_right_or_warned():
    for seed in range(10):
        dopplers = np.random.default_rng(seed).uniform(-2, 2, 2)
        waves = np.exp(2j * np.pi * np.outer(dopplers, np.arange(2)))
        loops = RADAR.responses(direction([-20, 15]), doppler=dopplers) @ waves
        result = estimate(RADAR, loops + 0.1 * noise(np.random.default_rng(seed), 32, 2))
        found = [source.angle_deg for source in result.sources]
        assert result.warnings or found == pytest.approx([-20, 15], abs=1)


def test_a_panel_that_looks_down_names_the_side_that_it_did_not_take():
    array = Array(Rotation.from_euler("y", 60, degrees=True).apply(PANEL.points.copy()))
    data = heard(array, 8, -59, sigma=1e-4)
    assert "azimuth 8.00°, elevation -59.00°" in warning(estimate(array, data), "mirror_image")
    assert estimate(array, data, elevation_view_deg=(-90, 0)).warnings == []


def test_the_alias_across_the_rim_of_a_flat_radar_is_named():
    array = space.LAYOUTS["8 + 4 channels in two rows"].array
    for seed in range(30):
        result = estimate(array, heard(array, 10, 82, sigma=0.1, seed=seed))
        assert result.sources[0].elevation_deg > 0 or warning(result, "grating_lobe")


def test_slots_come_before_the_whitening():
    generator, jammer, right = np.random.default_rng(0), RADAR.responses(direction(-30)), 0
    shape = 300 * jammer @ jammer.conj().T + np.eye(32)
    for seed in range(40):
        data = heard(RADAR, 20, 0, 16, 0, seed, doppler=1.3)
        data += 0.05 * np.linalg.cholesky(shape) @ noise(generator, 32, 16)
        result = estimate(RADAR.with_noise(shape), data, doppler=0.3)
        found = [(one.angle_deg, one.doppler) for one in result.sources]
        right += found == [pytest.approx((20, 1.3), abs=0.02)] and not result.warnings
    assert right >= 37


def test_a_sliver_of_a_view_at_the_rim_is_answered():
    array = Array(PANEL.points, wavelength_m=0.01)
    result = estimate(array, heard(array, 0, 89.5), elevation_view_deg=(89, 90), range_m=1)
    assert result.sources or "outside_field_of_view" in codes(result)


@pytest.mark.parametrize("elevation", [0, 25])
@pytest.mark.parametrize("sensors", [5, 8])
def test_a_fixed_elevation_loses_no_azimuth_to_rounding(sensors, elevation):
    ring, view = Array.ring(sensors, 0.45), (elevation, elevation)
    for azimuth in np.random.default_rng(0).uniform(-180, 180, 40):
        data = ring.responses(direction(azimuth, elevation))
        result = estimate(ring, data, elevation_view_deg=view, sources=1)
        assert [source.azimuth_deg for source in result.sources] == pytest.approx([azimuth])
        assert result.warnings == []
