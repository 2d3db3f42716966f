import numpy as np
import pytest

from estimator import InputError, LinearArray
from estimator.bounds import deterministic_bound, stochastic_bound
from estimator.simulation import Scenario, scenario_bound

LINE = {"elements": 8, "spacing": 0.5}
CROWDED = {
    "array": {"positions": [0, 0.5, 1, 1.5, 3.5, 5.5]},
    "u": np.linspace(-0.8, 0.8, 8).tolist(),
    "amplitudes": "gaussian",
}


def test_the_papers_setting_has_the_known_phase_bound_of_its_table():
    scenario = Scenario(
        random_subarray={"elements": 20, "keep": 16}, u=[0.1815, 0.7942], amplitudes="unit"
    )
    bound = scenario_bound(scenario, signal_model="positive")
    assert (bound.model, bound.crb_db) == ("known_phase", pytest.approx(-32.9, abs=0.1))


def test_gaussian_sources_get_the_stochastic_bound_with_their_correlation():
    scenario = Scenario(
        array=LINE,
        angles_deg=[30, 20],
        amplitudes="gaussian",
        powers_db=[0, 20],
        correlation=0.9,
        snapshots=40,
    )
    bound = scenario_bound(scenario)
    angles = np.radians([30, 20])
    expected = stochastic_bound(LinearArray.uniform(8), np.sin(angles), [[1, 9], [9, 100]], 0.1, 40)
    assert (bound.model, bound.draws) == ("stochastic", 1)
    np.testing.assert_allclose(bound.std_u, np.sqrt(expected.diagonal()))
    np.testing.assert_allclose(np.radians(bound.std_deg), bound.std_u / np.cos(angles))


def test_random_phases_are_averaged_over():
    array, u = LinearArray.uniform(8), [0.0, 0.25]
    turns = np.exp(2j * np.pi * np.arange(64) / 64)
    mean = np.mean([deterministic_bound(array, u, [1, turn], 0.1).trace() / 2 for turn in turns])
    assert scenario_bound(Scenario(array=LINE, u=u)).crb_db == pytest.approx(
        5 * np.log10(mean), abs=0.1
    )


def test_more_sources_than_sensors_get_the_uncorrelated_bound():
    assert scenario_bound(Scenario(**CROWDED, snapshots=2000)).model == "uncorrelated"


def test_the_bound_at_endfire_is_the_angle_that_its_error_spans():
    bound = scenario_bound(Scenario(array=LINE, angles_deg=[90]))
    assert bound.std_deg[0] == pytest.approx(90 - np.degrees(np.arcsin(1 - bound.std_u[0])))


@pytest.mark.parametrize(
    ("fields", "model", "fault"),
    [
        ({"array": LINE, "u": []}, None, "scenario.u: A bound needs"),
        ({"array": LINE, "angles_deg": [5, 5]}, None, "scenario.angles_deg: These sources have no"),
        (CROWDED, None, "scenario.u: 8 sources on 6 sensors"),
        ({**CROWDED, "correlation": 0.5}, "uncorrelated", "model: These sources are correlated"),
        ({**CROWDED, "snapshots": 10**5}, "known_phase", "scenario.snapshots: "),
    ],
)
def test_a_scenario_without_a_bound_is_refused(fields, model, fault):
    with pytest.raises(InputError, match=fault):
        scenario_bound(Scenario(**fields), model)
