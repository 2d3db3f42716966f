import numpy as np
import pytest
from pydantic import ValidationError

from estimator import Array, direction
from estimator.bounds import angle_bound
from estimator.simulation import Scenario, scenario_bound, simulate

CUBE = np.random.default_rng(0).uniform(0, 2, (9, 3)).tolist()
RADAR = {
    "transmitters": [[0, 0, 0], [0, 2, 0], [0, 1, 0.5]],
    "receivers": [0, 0.5, 1, 1.5],
    "slots": [0, 2, 1],
    "unit": "wavelength",
    "frequency_hz": 77e9,
}
SCENES = {
    "panel": {"array": {"rows": 3, "columns": 4, "spacing": 0.5}},
    "ring": {"array": {"elements": 7, "radius": 0.6, "noise_covariance": [1, 2, 3, 1, 1, 5, 1]}},
    "cube": {"array": {"positions": CUBE, "phase_sign": -1}},
    "radar": {"array": RADAR, "range_m": 0.05, "doppler": 1.2},
}
SOURCES = {"azimuth_deg": [-25, 30], "elevation_deg": [20, 45], "powers_db": [0, -4]}


def gradients(function, point):
    steps = 1e-5 * np.eye(len(point))
    return np.array([(function(point + h) - function(point - h)) / 2e-5 for h in steps])


def responses(scenario, angles):
    towards = direction(angles[:2], angles[2:4])
    return scenario.widest_array().responses(towards, scenario.range_m, scenario.doppler)


def noise_of(scenario):
    array = scenario.widest_array()
    shape = np.ones(array.size) if array.noise_covariance is None else array.noise_covariance.real
    return shape * scenario.noise_std**2


def stds(bound):
    return [*bound.azimuth_std_deg, *bound.elevation_std_deg]


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("model", ["deterministic", "known_phase"])
def test_the_bound_inverts_the_information_in_the_mean(name, model):
    scenario = Scenario(**SCENES[name], **SOURCES, amplitudes="unit")
    sizes = np.sqrt(scenario.powers)

    def mean(x):
        amplitudes = x[4:6] + (1j * x[6:] if model == "deterministic" else 0)
        return responses(scenario, x) @ amplitudes / np.sqrt(noise_of(scenario))

    point = np.array([-25, 30, 20, 45, *sizes, 0, 0])[: 8 if model == "deterministic" else 6]
    slopes = gradients(mean, point)
    expected = np.linalg.inv(2 * (slopes.conj() @ slopes.T).real)[:4, :4]
    assert stds(scenario_bound(scenario, model)) == pytest.approx(expected.diagonal() ** 0.5, 1e-5)
    if model == "deterministic":
        told = {"range_m": scenario.range_m, "doppler": scenario.doppler}
        whole = angle_bound(scenario.widest_array(), [-25, 30], [20, 45], sizes, 0.1, **told)
        np.testing.assert_allclose(whole, expected, atol=1e-5 * expected.max())


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.parametrize("model", ["stochastic", "uncorrelated"])
def test_the_bound_inverts_the_information_in_the_covariance(name, model):
    scenario = Scenario(**SCENES[name], **SOURCES, amplitudes="gaussian", snapshots=30, snr_db=5)

    def covariance(x):
        cross = x[7] + 1j * x[8] if model == "stochastic" else 0
        steering, sources = responses(scenario, x), [[x[4], cross], [np.conj(cross), x[5]]]
        return steering @ sources @ steering.conj().T + x[6] * np.diag(noise_of(scenario))

    point = np.array([-25, 30, 20, 45, *scenario.powers, 1, 0, 0])
    point = point[: 9 if model == "stochastic" else 7]
    slopes = np.linalg.solve(covariance(point), gradients(covariance, point))
    expected = np.linalg.inv(30 * np.einsum("aij,bji->ab", slopes, slopes).real).diagonal()[:4]
    assert stds(scenario_bound(scenario, model)) == pytest.approx(expected**0.5, 1e-5)


def test_a_source_in_a_rings_plane_has_a_bound_in_both_angles():
    bound = scenario_bound(Scenario(array={"elements": 8, "radius": 1}, azimuth_deg=[170]))
    error = 0.1 / np.sqrt(8) / (2 * np.pi)
    assert bound.azimuth_std_deg == pytest.approx([np.degrees(error)])
    assert bound.elevation_std_deg == pytest.approx([np.degrees(np.sqrt(2 * error))])


def test_a_near_moving_target_has_the_phases_of_its_paths():
    trial = simulate(
        Scenario(**SCENES["radar"], azimuth_deg=[20], amplitudes="unit", snapshots=3, snr_db=300), 0
    )
    target = 0.05 / trial.array.wavelength_m * direction(20)
    out, back = (np.linalg.norm(target - leg, axis=1) for leg in trial.array.legs)
    times = np.arange(3) + np.repeat([0, 2, 1], 4)[:, None] / 3
    turns = 1.2 * times - (out + back - 2 * np.linalg.norm(target))[:, None]
    np.testing.assert_allclose(trial.measurement.values, np.exp(2j * np.pi * turns), atol=1e-9)
    assert (trial.measurement.range_m, trial.measurement.doppler) == pytest.approx((0.05, 0.2))


def test_the_noise_has_the_arrays_covariance_as_the_channels_deliver_it():
    shape = np.array([[2, 0.8, 0], [0.8, 1, 0.2], [0, 0.2, 3]])
    array = {"positions": [0, 1, 2], "noise_covariance": shape.tolist(), "calibration": [1, 2, 1]}
    values = simulate(Scenario(array=array, u=[], snapshots=40_000), 0).measurement.values
    covariance = values @ values.conj().T
    np.testing.assert_allclose(covariance / covariance.trace() * 6, shape, atol=0.04)


def test_a_line_sees_the_part_of_a_direction_along_it():
    upright = Array([[0, 0, z] for z in range(4)]).points.tolist()
    scenario = Scenario(array={"positions": upright}, azimuth_deg=[50], elevation_deg=[30])
    assert scenario.true_u == pytest.approx([0.5])
    assert "azimuth_std_deg" not in scenario_bound(scenario).model_dump()


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"u": [0], "azimuth_deg": [0]}, ("u",)),
        ({"azimuth_deg": [0], "elevation_deg": [1, 2]}, ("elevation_deg",)),
        ({"u": [0], "range_m": 2}, ("range_m",)),
        ({"u": [0], "doppler": 0.1}, ("doppler",)),
        ({"u": [0], "impairments": {"motion_deg": 2}}, ("impairments", "motion_deg")),
        ({"u": [0], "impairments": {"dead_channels": 13}}, ("impairments", "dead_channels")),
        (
            {"u": [0, 1], "impairments": {"crossed_paths_db": 0}},
            ("impairments", "crossed_paths_db"),
        ),
        (
            {"u": [0], "snapshots": 10**5, "impairments": {"spread_deg": 1, "bandwidth": 1}},
            ("snapshots",),
        ),
    ],
)
def test_what_cannot_be_simulated_is_refused_by_name(fields, named):
    with pytest.raises(ValidationError) as refusal:
        Scenario(**SCENES["panel"], **fields)
    assert refusal.value.errors()[0]["loc"] == named
