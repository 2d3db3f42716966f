"""The example studies in the OpenAPI document. Each one runs as it stands."""

from fastapi.openapi.models import Example

STUDY = {
    "snr": Example(
        summary="The paper's method and the default, against SNR",
        value={
            "scenario": {
                "random_subarray": {"elements": 20, "keep": 16},
                "u": [0.1815, 0.7942],
                "amplitudes": "unit",
            },
            "sweep": {"parameter": "snr_db", "values": [10, 20, 30]},
            "estimators": {
                "paper": {"signal_model": "positive", "readout": "peak", "refine": False},
                "default": {},
            },
            "trials": 100,
            "seed": 1,
        },
    ),
    "preset": Example(
        summary="The paper's SNR experiment, with fewer trials",
        value={"preset": "paper-snr", "trials": 20},
    ),
}
