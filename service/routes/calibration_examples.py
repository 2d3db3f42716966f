"""Bodies for the OpenAPI page: one reflector at five angles, seen through unequal gains."""

from typing import Any

import numpy as np

_GAINS = np.array([1, 0.8 + 0.3j, 1.1 - 0.4j, 0.9 + 0.1j, 0.7 - 0.2j, 1.2 + 0.3j])


def _reference(angle_deg: int) -> dict[str, Any]:
    values = _GAINS * np.exp(1j * np.pi * np.arange(6) * np.sin(np.radians(angle_deg)))
    parts = {"re": values.real.round(2).tolist(), "im": values.imag.round(2).tolist()}
    return {"angle_deg": angle_deg, "snapshot": parts}


_BODY = {
    "array": {"elements": 6, "spacing": 0.5},
    "references": [_reference(angle) for angle in (-40, -20, 0, 20, 40)],
}
CALIBRATE: dict[str, Any] = {"reflector": {"summary": "Gains from five angles", "value": _BODY}}
EVALUATE: dict[str, Any] = {"reflector": {"summary": "Before a calibration", "value": _BODY}}
