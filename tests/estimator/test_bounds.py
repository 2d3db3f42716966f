"""Each bound against the inverse of a Fisher matrix made by numerical differences."""

import numpy as np
import pytest

from estimator import InputError, LinearArray
from estimator.bounds import deterministic_bound, stochastic_bound, uncorrelated_bound

IRREGULAR = LinearArray([3.0, 0.4, 1.1, 2.3, 2.3, 4.9, 0.9])
NESTED = LinearArray(np.array([0, 1, 2, 3, 7, 11]) / 2)
U = np.array([0.3, -0.45, 0.41])
NOISE_STD = 0.6


def slopes(function, at, step=1e-6):
    return [(function(at + h) - function(at - h)) / (2 * step) for h in step * np.eye(at.size)]


def bound_from_mean(mean, parameters, sources):
    jacobian = np.array([slope.ravel() for slope in slopes(mean, parameters)])
    fisher = 2 / NOISE_STD**2 * (jacobian.conj() @ jacobian.T).real
    return np.linalg.inv(fisher)[:sources, :sources]


def bound_from_covariance(covariance, parameters, sources, snapshots):
    whitened = [np.linalg.solve(covariance(parameters), s) for s in slopes(covariance, parameters)]
    fisher = snapshots * np.einsum("iab,jba->ij", whitened, whitened).real
    return np.linalg.inv(fisher)[:sources, :sources]


def random_complex(*shape):
    generator = np.random.default_rng(1)
    return generator.normal(size=shape) + 1j * generator.normal(size=shape)


def assert_same(bound, expected):
    np.testing.assert_allclose(bound, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("array", [IRREGULAR, LinearArray([0, 0.5, 1.5, 2, 3], phase_sign=-1)])
@pytest.mark.parametrize("snapshots", [1, 4])
class TestDeterministic:
    def test_phase_unknown(self, array, snapshots):
        signals = random_complex(3, snapshots)

        def mean(parameters):
            return array.steering(parameters[:3]) @ parameters[3:].view(complex).reshape(3, -1)

        expected = bound_from_mean(mean, np.r_[U, signals.view(float).ravel()], 3)
        assert_same(deterministic_bound(array, U, signals, NOISE_STD), expected)

    def test_phase_known(self, array, snapshots):
        signals = random_complex(3, snapshots)

        def mean(parameters):
            sizes = parameters[3:].reshape(3, -1)
            return array.steering(parameters[:3]) @ (sizes * signals / abs(signals))

        expected = bound_from_mean(mean, np.r_[U, abs(signals).ravel()], 3)
        assert_same(deterministic_bound(array, U, signals, NOISE_STD, phase_known=True), expected)


@pytest.mark.parametrize("rank", [3, 2, 1])
def test_stochastic_bound_for_correlated_and_coherent_sources(rank):
    root = random_complex(3, rank)
    sources = root @ root.conj().T

    def covariance(parameters):
        steering, packed = IRREGULAR.steering(parameters[:3]), parameters[4:].reshape(3, 3)
        hermitian = (packed + packed.T) / 2 + 0.5j * (packed - packed.T)
        return steering @ hermitian @ steering.conj().T + parameters[3] * np.eye(7)

    parameters = np.r_[U, NOISE_STD**2, (sources.real + sources.imag).ravel()]
    expected = bound_from_covariance(covariance, parameters, 3, 50)
    assert_same(stochastic_bound(IRREGULAR, U, sources, NOISE_STD, 50), expected)


@pytest.mark.parametrize(("array", "u"), [(IRREGULAR, U), (NESTED, np.linspace(-0.8, 0.85, 8))])
def test_uncorrelated_bound_for_fewer_and_more_sources_than_sensors(array, u):
    count, powers = u.size, np.linspace(0.5, 2, u.size)

    def covariance(parameters):
        steering = array.steering(parameters[:count])
        signal = steering * parameters[count:-1] @ steering.conj().T
        return signal + parameters[-1] * np.eye(array.size)

    expected = bound_from_covariance(covariance, np.r_[u, powers, NOISE_STD**2], count, 200)
    assert_same(uncorrelated_bound(array, u, powers, NOISE_STD, 200), expected)


@pytest.mark.parametrize("noise_std", [1.0, 1e-12])
@pytest.mark.parametrize("origin", [0.0, 1e7])
def test_one_source_has_the_textbook_bound_at_any_level_and_origin(noise_std, origin):
    array = LinearArray(origin + np.arange(10) / 2)
    expected = 6 * noise_std**2 / (np.pi**2 * 10 * (10**2 - 1))
    for bound, factor in [
        (deterministic_bound(array, 0.2, 1j, noise_std), 1),
        (stochastic_bound(array, 0.2, 1, noise_std, 1), 1 + noise_std**2 / 10),
        (uncorrelated_bound(array, 0.2, 1, noise_std, 1), 1 + noise_std**2 / 10),
    ]:
        np.testing.assert_allclose(bound, [[expected * factor]], rtol=1e-6)


@pytest.mark.parametrize(
    ("array", "u", "sizes"),
    [
        (IRREGULAR, [0.2, 0.2], [1, 1]),
        (IRREGULAR, [0.2, 0.5], [1, 0]),
        (LinearArray.uniform(8, 1.0), [-0.5, 0.5], [1, 1]),
        (LinearArray.uniform(3), np.linspace(-0.8, 0.8, 5), np.ones(5)),
        (LinearArray.uniform(2), np.linspace(-0.8, 0.8, 7), np.ones(7)),
    ],
    ids=["coincident", "silent", "aliased", "too many", "far too many"],
)
def test_every_bound_refuses_a_singular_scene(array, u, sizes):
    for bound in [
        lambda: deterministic_bound(array, u, sizes, 0.1),
        lambda: deterministic_bound(array, u, sizes, 0.1, phase_known=True),
        lambda: stochastic_bound(array, u, np.diag(sizes), 0.1, 100),
        lambda: uncorrelated_bound(array, u, sizes, 0.1, 100),
    ]:
        with pytest.raises(InputError, match="no finite bound"):
            bound()


@pytest.mark.parametrize(
    ("field", "call"),
    [
        ("u", lambda: deterministic_bound(NESTED, [30], [1], 0.1)),
        ("u", lambda: deterministic_bound(NESTED, [], [], 0.1)),
        ("amplitudes", lambda: deterministic_bound(NESTED, U, [1, 1], 0.1)),
        ("amplitudes", lambda: deterministic_bound(NESTED, [0], [np.nan], 0.1)),
        ("noise_std", lambda: deterministic_bound(NESTED, [0], [1], 0)),
        ("source_covariance", lambda: stochastic_bound(NESTED, U, np.ones(3), 0.1, 5)),
        ("source_covariance", lambda: stochastic_bound(NESTED, U[:2], [[1, 2], [2, 1]], 0.1, 5)),
        ("snapshot_count", lambda: stochastic_bound(NESTED, U, np.eye(3), 0.1, 0)),
        ("powers", lambda: uncorrelated_bound(NESTED, [0], [-1], 0.1, 5)),
    ],
)
def test_bad_input_is_named(field, call):
    with pytest.raises(InputError) as refusal:
        call()
    assert refusal.value.field == field
