"""Faulty records of every kind, as requests that the release would have taken."""

import numpy as np

from estimator.simulation import Scenario, simulate
from tests.estimator.signals import half_waves, received

RADAR = {"transmitters": [0, 2], "receivers": [0, 0.5, 1, 1.5]}
AT_ONCE = [
    {"noisy_channel_db": 20},
    {"noise_spread_db": 15},
    {"noise_correlation": 0.5},
    {"burst_db": 30},
    {"clipping_db": 6},
    {"real_samples": 1},
    {"iq_gain_db": 1.5, "iq_skew_deg": 8},
    {"dc_offset_db": -5},
    {"inverted_channels": 1},
    {"dead_channels": 1},
    {"swapped_channels": 1},
    {"taper": 0.92},
    {"receiver_gain_error": 0.2},
    {"transmitter_phase_deg": 60},
    {"crossed_paths_db": 0},
    {"spread_deg": 5},
    {"range_wavelengths": 10},
]
ALONG_TIME = [{"oversampling": 4}, {"channel_delay": 3}, {"bandwidth": 0.3}, {"motion_deg": 10}]


def impaired(impairments, snapshots):
    angles = [-25, 20] if "crossed_paths_db" in impairments else [-25]
    scenario = Scenario(
        array=RADAR, angles_deg=angles, snr_db=25, snapshots=snapshots, impairments=impairments
    )
    return simulate(scenario, seed=1).measurement.values


def records():
    """Each with a row for each channel of a half-wavelength line."""
    yield from (impaired(impairments, 200) for impairments in AT_ONCE + ALONG_TIME)
    yield from (impaired(impairments, 1) for impairments in AT_ONCE)
    line, four = half_waves(8), half_waves(4)
    yield received(four, [-0.5, 0.5], 0.1)  # A crowded cell.
    yield received(four, [-0.75, -0.25, 0.25, 0.75], 0.05, 300)  # No noise subspace.
    yield received(line, [-0.5, 0.5], 0.2, 300, sizes=[30, 1])  # Weak beside strong.
    yield received(half_waves(2), [0.3], 0.1)
    yield received(line, [], 1, 300)
    yield np.cov(received(line, [0.3], 0.1, 300))
    yield received(line, [0.3], 0)
    yield np.zeros(8)


def array_of(record):
    return {"elements": len(record), "spacing": 0.5}


def data_of(record):
    values = record.squeeze()
    name = "snapshot" if values.ndim == 1 else "snapshots"
    return {name: {"re": values.real.tolist(), "im": values.imag.tolist()}}
