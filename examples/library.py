"""The estimator on its own, with no server."""

import numpy as np

from estimator import Estimator, LinearArray, Options, estimate
from estimator.bounds import deterministic_bound

generator = np.random.default_rng(1)
array = LinearArray([0, 0.5, 1, 3, 5, 7, 8.5, 10, 11.5])
u, amplitudes, sigma = np.sin(np.radians([-8.0, 21.0])), np.array([1, 0.6j]), 0.05
noise = generator.normal(scale=sigma / np.sqrt(2), size=(array.size, 2)) @ [1, 1j]
snapshot = array.steering(u) @ amplitudes + noise

result = estimate(array, snapshot)
for source in result.sources:
    print(f"{source.angle_deg:.2f}° ± {1.96 * source.std_deg:.2f}° at {source.snr_db:.0f} dB")
for warning in result.warnings:
    print(f"{warning.code}: {warning.message}")

std_u = np.sqrt(np.diag(deterministic_bound(array, u, amplitudes, sigma)))
print("The Cramér–Rao bound allows ±", np.degrees(1.96 * std_u / np.sqrt(1 - u**2)).round(2))

# An Estimator is prepared once, for many snapshots.
beamformer = Estimator(array, Options(method="bartlett", sources=2, refine=False))
print("A beamformer says", [round(s.angle_deg, 2) for s in beamformer.estimate(snapshot).sources])
