"""The example bodies in the OpenAPI document. Each one runs as it stands."""

from typing import Any

import numpy as np
from fastapi.openapi.models import Example

_ARRAY = {"elements": 8, "spacing": 0.5}
_TWO_SOURCES = {
    "re": [1.01, -0.19, -0.87, -0.5, 0.19, 0.38, 0.28, 0.25],
    "im": [0.71, -0.7, -1.46, -0.37, 1.29, 1.44, -0.25, -1.63],
}
_AT_30_DEG = [[1.01, 0.0], [0.01, 0.99], [-1.0, 0.02], [-0.02, -1.0]]
_FOUR = {"positions": [0, 0.5, 1, 1.5]}


def _examples(**bodies: tuple[str, dict[str, Any]]) -> dict[str, Example]:
    return {name: Example(summary=text, value=body) for name, (text, body) in bodies.items()}


ESTIMATE = _examples(
    snapshot=(
        "One snapshot of sources at -20° and 25°",
        {"array": _ARRAY, "snapshot": _TWO_SOURCES},
    ),
    metres=(
        "A 77 GHz array in metres, with a known count and a spectrum",
        {
            "array": {"elements": 4, "spacing": 0.0019467, "unit": "m", "frequency_hz": 77e9},
            "snapshot": _AT_30_DEG,
            "estimator": {"sources": 1},
            "include": ["spectrum"],
        },
    ),
    snapshots=(
        "Three snapshots of a source at 30°, one in each row",
        {
            "array": _FOUR,
            "snapshots": [
                ["1.01", "0.01+0.99j", "-1+0.02j", "-0.02-1j"],
                ["0.01+1j", "-0.98", "0.01-1.01j", "1+0.01j"],
                ["-0.99-0.01j", "-1.02j", "1.01", "0.02+0.99j"],
            ],
            "layout": "time_first",
        },
    ),
    covariance=(
        "MUSIC on the covariance of a source at 30°",
        {
            "array": {"elements": 3, "spacing": 0.5},
            "covariance": {
                "re": [[1.01, 0, -1], [0, 1.01, 0], [-1, 0, 1.01]],
                "im": [[0, -1, 0], [1, 0, -1], [0, 1, 0]],
            },
            "snapshot_count": 100,
            "estimator": {"method": "music", "sources": 1},
        },
    ),
    base64=(
        "16-bit samples of a source at 30°",
        {
            "array": _FOUR,
            "snapshot": {"base64": "8gMAAAoA3gMY/BQA7P8Y/A==", "dtype": "ci16_le", "shape": [4]},
        },
    ),
)

FILE: dict[str, Any] = {
    "file": ["I,Q\n1,0\n0,1\n-1,0\n0,-1\n"],
    "request": {"array": {"elements": 4, "spacing": 0.5}, "estimator": {"sources": 1}},
}
REFERENCE_FILES = FILE | {"file": [*FILE["file"], "file,angle_deg\n0.csv,30\n"]}

BATCH = _examples(
    frame=(
        "Two detections, at 30° and at broadside",
        {
            "array": _FOUR,
            "items": [
                {"id": "range-12", "snapshot": _AT_30_DEG},
                {"id": "range-40", "snapshot": [1.0, 1.02, 0.99, 1.01]},
            ],
        },
    )
)

FRAME = _examples(
    detections=(
        "Two detections: one with sources at -20° and 25°, and one at broadside",
        {
            "array": _ARRAY,
            "detections": {
                "re": [_TWO_SOURCES["re"], [1.0, 1.02, 0.99, 1.01, 0.98, 1.0, 1.01, 0.99]],
                "im": [_TWO_SOURCES["im"], [0.01, 0.0, -0.02, 0.01, 0.0, 0.02, -0.01, 0.0]],
            },
            "noise_std": 0.02,
        },
    ),
    moving=(
        "16-bit samples of a moving target at 30°, from two transmitters that take turns",
        {
            "array": {"transmitters": [0, 1], "receivers": [0, 0.5], "slots": [0, 1]},
            "detections": {
                "base64": "6AMAAAAA6AM9/T39wwI9/Q==",
                "dtype": "ci16_le",
                "shape": [1, 4],
            },
            "doppler": [0.25],
            "noise_std": 10,
        },
    ),
)

# A hiss that reaches each of three microphones one sample before the previous one.
_HISS = np.random.default_rng(0).integers(-9, 10, 258)
_HEARD = [_HISS[early : early + 256].tolist() for early in range(3)]
_MICROPHONES = {"array": {"elements": 3, "spacing": 0.04, "unit": "m"}, "sample_rate_hz": 16000}
RECORDING = {"a hiss": Example(value=_MICROPHONES | {"samples": _HEARD})}
RECORDING_FILE = {
    "file": ["".join(",".join(map(str, row)) + "\n" for row in _HEARD)],
    "request": _MICROPHONES,
}

_PAPER_SCENE = {"random_subarray": {"elements": 20, "keep": 16}, "u": [0.1815, 0.7942]}

SIMULATE = _examples(
    two_sources=(
        "Two sources at 20 dB on 16 sensors",
        {
            "scenario": {"array": {"elements": 16, "spacing": 0.5}, "angles_deg": [-10, 25]},
            "seed": 1,
        },
    ),
    snapshots=(
        "50 snapshots on a random subarray",
        {"scenario": _PAPER_SCENE | {"amplitudes": "gaussian", "snapshots": 50}, "seed": 1},
    ),
)

CRB = _examples(
    fixed=(
        "One source at 20 dB on 8 sensors",
        {"scenario": {"array": _ARRAY, "angles_deg": [10], "snr_db": 20}},
    ),
    paper=(
        "The paper's setting, with the phases known",
        {"scenario": _PAPER_SCENE | {"amplitudes": "unit"}, "model": "known_phase"},
    ),
)

STUDY = _examples(
    snr=(
        "The paper's method and the default, against SNR",
        {
            "scenario": _PAPER_SCENE | {"amplitudes": "unit"},
            "sweep": {"parameter": "snr_db", "values": [10, 20, 30]},
            "estimators": {
                "paper": {"signal_model": "positive", "readout": "peak", "refine": False},
                "default": {},
            },
            "trials": 100,
            "seed": 1,
        },
    ),
    preset=(
        "The paper's SNR experiment, with fewer trials",
        {"preset": "paper-snr", "trials": 20},
    ),
)
