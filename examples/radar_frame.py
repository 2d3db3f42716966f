"""From an FMCW MIMO radar's beat samples to a point cloud, in one request. Needs `make run`.

The frame is simulated. Put your own in its place: loops × channels × samples.
"""

import argparse
import json

import numpy as np
from connect import connect

from estimator.radar.chirp import Chirp
from estimator.radar.figure import cloud_figure
from estimator.radar.simulation import Target, simulate_cube
from estimator.wire import ArraySpec

# TI's AWR1843, with its transmitters fired in the order 1, 3, 2.
ARRAY = {"preset": "awr1843", "frequency_hz": 77.4e9, "slots": [0, 2, 1]}
CHIRP = {"slope_hz_per_s": 25e12, "sample_rate_hz": 8e6, "loop_seconds": 120e-6}

# Range (m), velocity (m/s), azimuth and elevation (degrees), and amplitude. The fifth is twice as
# fast as one loop can tell. The last two share a cell, and are closer than the beamwidth of 14°.
TARGETS = [
    Target(8.0, 0.0, -40.0, 0.0, 1.0),
    Target(14.3, 6.5, 25.0, 5.0, 0.6),
    Target(21.7, -5.2, -12.0, -3.0, 0.5),
    Target(27.1, 2.1, 48.0, 0.0, 0.4),
    Target(35.4, -17.0, -28.0, 2.0, 0.3),
    Target(30.0, 4.0, 1.0, 0.0, 0.8),
    Target(30.0, 4.0, 12.0, 0.0, 0.8j),
]


def locate(cube: np.ndarray) -> dict:
    """Send the samples as they lie in memory, and everything else in the query."""
    request = {"array": ARRAY, "chirp": CHIRP, "include": ["range_doppler"]}
    query = {
        "request": json.dumps(request),
        "dtype": "cf32_le",
        "shape": ",".join(map(str, cube.shape)),
    }
    raw = {"Content-Type": "application/octet-stream"}
    with connect() as service:
        body = cube.astype("<c8").tobytes()
        return service.post("/v1/cube", params=query, content=body, headers=raw).json()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", nargs="?", default="point-cloud.png")
    figure_path = parser.parse_args().figure
    radar = ArraySpec(**ARRAY).build(), Chirp(**CHIRP)
    reply = locate(simulate_cube(*radar, TARGETS, loops=64, samples=256, seed=1))
    names = ("range_m", "velocity_mps", "azimuth_deg", "azimuth_std_deg", "elevation_deg")
    for point in zip(*(reply["points"][name] for name in names), strict=True):
        print("{:5.1f} m {:6.1f} m/s {:7.2f}° ± {:.2f}°, {:5.1f}° up".format(*point))
    for warning in reply["warnings"]:
        print(f"{warning['code']}: {warning['message']}")
    cloud_figure(reply).savefig(figure_path, dpi=110)
    print(f"Saved {figure_path}")
