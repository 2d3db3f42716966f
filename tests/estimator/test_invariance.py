"""What must not change the angles, and the directions where a grid is awkward."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.speed.baseline import METHODS
from estimator import LinearArray, Measurement, Options, estimate
from tests.estimator.signals import found, half_waves, noise, received, run, steering

SEEDED = settings(max_examples=150, derandomize=True, deadline=None, database=None)


@st.composite
def scenes(draw):
    """Positions, data and options."""
    seed = draw(st.integers(0, 10**6))
    generator = np.random.default_rng(seed)
    positions = half_waves(generator.permutation(20)[:12])
    positions += draw(st.sampled_from([0, 0.1])) * generator.normal(size=12)
    u = generator.uniform(-0.9, -0.6) + np.cumsum(generator.uniform(0.2, 0.5, 3))
    u = u[: draw(st.integers(1, 3))]
    data = received(positions, u, 0.05, draw(st.sampled_from([1, 5, 40])), seed=seed)
    told = draw(st.sampled_from([None, u.size]))
    return positions, data, {"method": draw(st.sampled_from(METHODS)), "sources": told}


def assert_same(result, expected):
    assert expected.sources
    assert found(result) == pytest.approx(found(expected), abs=1e-6)
    for source, other in zip(result.sources, expected.sources, strict=True):
        assert source.std_deg == pytest.approx(other.std_deg, rel=1e-3)


@SEEDED
@given(scenes(), st.sampled_from([1e-9, 1e9, 1e-55, 1e55]), st.floats(0, 7))
def test_scaling_and_turning_the_data(scene, scale, phase):
    positions, data, options = scene
    expected = run(positions, data, **options)
    result = run(positions, data * scale * np.exp(1j * phase), **options)
    assert_same(result, expected)
    assert result.noise_std / scale == pytest.approx(expected.noise_std, rel=1e-4)
    assert result.sources[0].power / scale**2 == pytest.approx(expected.sources[0].power, rel=1e-4)
    json.dumps(result.to_dict(), allow_nan=False)


@SEEDED
@given(scenes(), st.floats(-1e4, 1e4), st.permutations(range(12)))
def test_moving_the_origin_and_reordering_the_sensors(scene, shift, order):
    positions, data, options = scene
    result = run(positions[order] + shift, data[order], **options)
    assert_same(result, run(positions, data, **options))


@SEEDED
@given(scenes())
def test_metres_the_other_sign_and_a_calibration(scene):
    positions, data, options = scene
    gains = 2 + noise(np.random.default_rng(0), 12) / 2
    array = LinearArray.from_metres(
        positions * 299_792_458 / 77e9, frequency_hz=77e9, phase_sign=-1, calibration=gains
    )
    result = estimate(array, (data.conj().T * gains).T, Options(**options))
    assert_same(result, run(positions, data, **options))


@pytest.mark.parametrize("snapshots", [1, 5, 100])
def test_a_covariance_says_what_its_snapshots_say(snapshots):
    line = half_waves(10)
    data = received(line, [-0.3, 0.25], 0.1, snapshots).reshape(10, -1)
    covariance = Measurement.from_covariance(data @ data.conj().T / snapshots, snapshots)
    assert_same(run(line, covariance), run(line, data))


def test_the_amplitude_is_that_at_position_zero():
    positions, amplitudes = half_waves(8) + 3.3, [2j, -0.5 + 1j]
    result = run(positions, steering(positions, [-0.5, 0.2]) @ amplitudes)
    assert [source.amplitude for source in result.sources] == pytest.approx(amplitudes, abs=1e-5)
    assert [source.power for source in result.sources] == pytest.approx([4, 1.25], abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("snapshots", [1, 30])
@pytest.mark.parametrize("spacing", [0.5, 0.4])
@pytest.mark.parametrize("u", [-0.9998, -0.995, -0.005, 0.0, 0.185, 0.99, 0.995, 0.9998])
def test_endfire_and_cell_edges(method, snapshots, spacing, u):
    positions = spacing * np.arange(16)
    result = run(positions, received(positions, [u], 1e-4, snapshots), method=method)
    assert found(result) == pytest.approx([u], abs=1e-5)


@pytest.mark.parametrize("angle", [-90, -89, 88, 90])
def test_the_error_bar_near_endfire_is_finite_and_holds_the_truth(angle):
    positions, held = 0.4 * np.arange(16), []
    for seed in range(200):
        data = received(positions, [np.sin(np.radians(angle))], 0.1, seed=seed)
        [source] = run(positions, data, sources=1).sources
        assert 0.1 < source.std_deg < 10
        held.append(abs(source.angle_deg - angle) <= 1.96 * source.std_deg)
    assert np.mean(held) > 0.92


def test_repeated_positions_of_a_mimo_array():
    positions = np.add.outer(half_waves([0, 2, 5]), half_waves(4)).ravel()
    result = run(positions, received(positions, [-0.2, 0.55]))
    assert found(result) == pytest.approx([-0.2, 0.55], abs=2e-3)
