"""An FMCW MIMO radar's front end, from beat signals to a point cloud. Needs `make run`.

It synthesises a frame, finds the targets in range and Doppler, undoes the phase that a moving
target gains between the transmitters' turns, and posts all detections as one batch.
"""

import argparse

import numpy as np
from connect import connect
from matplotlib.figure import Figure
from scipy import ndimage, stats

LIGHT, CARRIER_HZ, SWEEP_HZ, CHIRP_SECONDS = 299_792_458, 77e9, 750e6, 40e-6
SAMPLES, LOOPS = 256, 64
WAVELENGTH = LIGHT / CARRIER_HZ
TRANSMITTERS, RECEIVERS = 2 * WAVELENGTH * np.arange(3), WAVELENGTH / 2 * np.arange(4)
POSITIONS = np.add.outer(TRANSMITTERS, RECEIVERS).ravel()
TURNS = np.repeat(np.arange(TRANSMITTERS.size), RECEIVERS.size)
LOOP_SECONDS = TRANSMITTERS.size * CHIRP_SECONDS
RANGE_CELL = LIGHT / (2 * SWEEP_HZ)
FALSE_ALARM_RATE = 1e-7

# Range (m), speed (m/s), angle (degrees), amplitude. The last two share a range and Doppler
# cell, and are closer than the array's beamwidth of 10°.
TARGETS = np.array(
    [
        (8.0, 0.0, -40.0, 1.0),
        (14.3, 6.5, 25.0, 0.6),
        (21.7, -5.2, -12.0, 0.5),
        (27.1, 2.1, 48.0, 0.4),
        (35.4, -7.0, -28.0, 0.3),
        (30.0, 4.0, 3.0, 0.5),
        (30.0, 4.0, 10.0, 0.5),
    ]
)


def synthesise(generator: np.random.Generator) -> np.ndarray:
    """Beat signals by virtual sensor, loop and sample. The transmitters take turns."""
    start = (TURNS[:, None] * CHIRP_SECONDS + np.arange(LOOPS) * LOOP_SECONDS)[..., None]
    frame = generator.normal(size=(POSITIONS.size, LOOPS, SAMPLES, 2)) @ [1, 1j]
    for distance, speed, angle, amplitude in TARGETS:
        path = 2 * speed * start + POSITIONS[:, None, None] * np.sin(np.radians(angle))
        beat = distance / RANGE_CELL * np.arange(SAMPLES) / SAMPLES
        frame += amplitude * np.exp(2j * np.pi * (beat + path / WAVELENGTH + generator.random()))
    return frame


def range_doppler(frame: np.ndarray) -> np.ndarray:
    return np.fft.fft2(frame * np.outer(np.blackman(LOOPS), np.blackman(SAMPLES)))


def detect(cube: np.ndarray) -> np.ndarray:
    """Cell-averaging CFAR on the power summed over the sensors. Rows of (Doppler, range) cells."""
    power = (np.abs(cube) ** 2).sum(axis=0)
    ring = np.pad(np.zeros((7, 7)), 4, constant_values=1)
    level = ndimage.convolve(power, ring / ring.sum(), mode="wrap")
    threshold = stats.gamma.isf(FALSE_ALARM_RATE, POSITIONS.size) / POSITIONS.size
    is_peak = power == ndimage.maximum_filter(power, size=3, mode="wrap")
    return np.argwhere(is_peak & (power > threshold * level))


def snapshot(cube: np.ndarray, doppler_cell: int, range_cell: int) -> np.ndarray:
    doppler_hz = np.fft.fftfreq(LOOPS, LOOP_SECONDS)[doppler_cell]
    correction = np.exp(-2j * np.pi * doppler_hz * TURNS * CHIRP_SECONDS)
    return cube[:, doppler_cell, range_cell] * correction


def locate(cube: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Rows of range, angle and the angle's standard error. A cell may hold several targets."""
    snapshots = [snapshot(cube, *cell) for cell in cells]
    batch = {
        "array": {"positions": POSITIONS.tolist(), "unit": "m", "frequency_hz": CARRIER_HZ},
        "items": [{"snapshot": {"re": y.real.tolist(), "im": y.imag.tolist()}} for y in snapshots],
    }
    with connect() as service:
        results = service.post("/v1/estimate/batch", json=batch).json()["results"]
    points = []
    for distance, result in zip(cells[:, 1] * RANGE_CELL, results, strict=True):
        for source in result["sources"]:
            points.append((distance, source["angle_deg"], source["std_deg"]))
            print("{:5.1f} m {:7.2f}° ± {:.2f}°".format(*points[-1]))
        for warning in result["warnings"]:
            print(f"        {warning['code']}: {warning['message']}")
    return np.array(points)


def plot(points: np.ndarray, path: str) -> None:
    figure = Figure(figsize=(6.5, 5), layout="constrained")
    axes = figure.subplots()
    for distance, angle, style in (
        (TARGETS[:, 0], TARGETS[:, 2], {"marker": "o", "mfc": "none", "ms": 11, "label": "truth"}),
        (points[:, 0], points[:, 1], {"marker": "+", "ms": 8, "label": "estimated"}),
    ):
        bearing = np.radians(angle)
        axes.plot(distance * np.sin(bearing), distance * np.cos(bearing), ls="", **style)
    axes.set(xlabel="Across (m)", ylabel="Ahead (m)", aspect="equal", ylim=(0, 36))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", nargs="?", default="point-cloud.png")
    figure_path = parser.parse_args().figure
    radar_cube = range_doppler(synthesise(np.random.default_rng(1)))
    plot(locate(radar_cube, detect(radar_cube)), figure_path)
    print(f"Saved {figure_path}")
