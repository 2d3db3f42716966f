import numpy as np
import pytest

from estimator.simulation import Scenario, simulate
from tests.estimator.refusals import refused

LINE = {"elements": 8, "spacing": 0.5}
BASE = {"array": LINE, "u": [0.1, -0.4]}


@pytest.mark.parametrize("sign", [1, -1])
def test_noiseless_data_follow_the_convention(sign):
    array = {"positions": [0, 0.25, 1], "phase_sign": sign, "calibration": [1, 2, "3j"]}
    scenario = Scenario(array=array, angles_deg=[30], amplitudes="UNIT", powers_db=[20], snr_db=300)
    trial = simulate(scenario)
    expected = 10 * np.exp(sign * 1j * np.pi * np.array([0, 0.25, 1])) * [1, 2, 3j]
    assert trial.measurement.kind == "snapshot"
    np.testing.assert_allclose(trial.measurement.values[:, 0], expected, atol=1e-12)


@pytest.mark.parametrize("amplitudes", ["gaussian", "random_phase"])
@pytest.mark.parametrize("correlation", [0, 0.6, 1])
def test_the_covariance_is_as_documented(amplitudes, correlation):
    trial = simulate(
        Scenario(
            **BASE,
            amplitudes=amplitudes,
            correlation=correlation,
            powers_db=[0, -6],
            snr_db=3,
            snapshots=40_000,
        ),
        seed=1,
    )
    data, steering = trial.measurement.values, trial.array.steering([0.1, -0.4])
    shared = correlation * 10**-0.3
    sources = np.array([[1, shared], [shared, 10**-0.6]])
    expected = steering @ sources @ steering.conj().T + 10**-0.3 * np.eye(8)
    np.testing.assert_allclose(data @ data.conj().T / 40_000, expected, atol=0.05)
    np.testing.assert_allclose(data @ data.T / 40_000, 0, atol=0.07)
    assert np.allclose(abs(trial.signals[0]), 1) == (amplitudes == "random_phase")


def test_gain_errors_have_their_rms_size_and_last_the_whole_trial():
    array = {"elements": 4000, "spacing": 0.5}
    scenario = Scenario(
        array=array, u=[0], amplitudes="unit", snr_db=300, gain_error=0.05, snapshots=2
    )
    errors = simulate(scenario, seed=2).measurement.values - 1
    np.testing.assert_allclose(errors[:, 0], errors[:, 1], atol=1e-12)
    np.testing.assert_allclose([errors.real.std(), errors.imag.std()], 0.05 / 2**0.5, rtol=0.05)


def test_a_subarray_is_drawn_evenly_and_the_seed_repeats_it():
    scenario = Scenario(random_subarray={"elements": 10, "keep": 4}, u=[])
    drawn = np.array([simulate(scenario, seed).array_spec.positions for seed in range(500)])
    assert (np.diff(drawn) > 0).all()
    places, counts = np.unique(drawn, return_counts=True)
    np.testing.assert_array_equal(places, np.arange(10) / 2)
    np.testing.assert_allclose(counts, 200, rtol=0.2)
    first, again, other = (simulate(scenario, seed).measurement.values for seed in (5, 5, 6))
    assert (first == again).all() and (first != other).all()


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"array": None}, "array: Give exactly one"),
        ({"random_subarray": {"elements": 9, "keep": 4}}, "array: Give exactly one"),
        ({"array": None, "random_subarray": {"elements": 4, "keep": 5}}, "random_subarray.keep:"),
        ({"array": {"positions": [1, 1]}}, "array.positions: The array has no aperture"),
        ({"array": {"elements": 5000, "spacing": 0.5}}, "array: Simulate at most"),
        ({"angles_deg": [5]}, "u: Give exactly one"),
        ({"u": [30]}, "u.0:"),
        ({"powers_db": [0]}, "powers_db: There are 1 powers for 2 sources"),
        ({"amplitudes": "unit", "correlation": 0.5}, "correlation: Unit amplitudes"),
        ({"snr_db": float("nan")}, "snr_db:"),
        ({"snapshots": True}, "snapshots:"),
        ({"array": {**LINE, "elements": 100}, "snapshots": 10**6}, "snapshots: A scene holds"),
        ({"snr": 3}, "snr: Unknown field; the nearest known one is 'snr_db'"),
    ],
)
def test_a_bad_scenario_is_refused_by_field(change, fault):
    assert refused(Scenario, {**BASE, **change}).startswith(fault)
