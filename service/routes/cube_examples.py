"""The example cube in the OpenAPI document."""

from typing import Any

_SETUP = {
    "array": {
        "transmitters": [0],
        "receivers": [0, 0.5],
        "unit": "wavelength",
        "frequency_hz": 77e9,
    },
    "chirp": {"slope_hz_per_s": 30e12, "sample_rate_hz": 1e6, "loop_seconds": 1e-4},
}
_CHIRP = [1, 0, -1, 0] * 8
CUBE: Any = {
    "one target": {
        "summary": "Real samples of a target that stands 1.25 m ahead",
        "value": _SETUP | {"cube": [[_CHIRP, _CHIRP]] * 2},
    }
}
