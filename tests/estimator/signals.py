"""Array data made without the package's own code."""

import numpy as np

from estimator import LinearArray, Options, estimate


def half_waves(slots):
    return 0.5 * (np.arange(slots) if np.isscalar(slots) else np.array(slots))


def noise(generator, *shape):
    return generator.normal(scale=0.5**0.5, size=(*shape, 2)) @ [1, 1j]


def steering(positions, u):
    return np.exp(2j * np.pi * np.outer(positions, u))


def received(positions, u, sigma=0.01, snapshots=1, sizes=1, coherent=False, seed=0):
    """Sources of random phase in noise; a vector for one snapshot."""
    generator = np.random.default_rng(seed)
    phases = generator.random((len(u), 1 if coherent else snapshots)) + generator.random(snapshots)
    signals = np.exp(2j * np.pi * phases) * np.reshape(sizes, (-1, 1))
    data = steering(positions, u) @ signals + sigma * noise(generator, len(positions), snapshots)
    return data[:, 0] if snapshots == 1 else data


def run(positions, data, include=(), **options):
    return estimate(LinearArray(positions), data, Options(**options), include)


def found(result):
    return [source.u for source in result.sources]


def codes(result):
    return {warning.code for warning in result.warnings}
