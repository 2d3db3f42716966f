"""A warning's advice for the route that was called. The usual advice is for a single estimate, and
may name a field that a frame, a cube or a recording does not have."""

from typing import Literal

from estimator.detection import notes as kinds
from estimator.impairments.hypotheses import CURVATURE, TRANSMITTER_GAINS
from estimator.reporting.wording import WORDINGS

Route = Literal["frame", "cube", "recording"]

_NARROWER = "More SNR, or a narrower field of view, would tell."
_LONGER = "Lengthen block_seconds, or add sensors."
_BY_KIND: dict[Route, dict[int, str]] = {
    "frame": {
        kinds.OTHER_LOBE: _NARROWER,
        kinds.OUT_OF_WORK: "Send fewer detections at a time, narrow the view, or give noise_std.",
    },
    "cube": {
        CURVATURE: "Check the chirp's slope and sample rate, range_bias_m, and the places of the "
        "transmitters and receivers.",
        TRANSMITTER_GAINS: "Calibrate the array, and check the order in which the transmitters "
        "fire.",
        kinds.MIXED_DOPPLERS: "Record more loops in a frame.",
        kinds.OTHER_LOBE: _NARROWER,
        kinds.OUT_OF_WORK: "Lower detector.max_detections, narrow the view, or submit the "
        "capture as a job.",
    },
    "recording": {
        CURVATURE: "Check the sensors' places and speed_mps, or move the source farther away.",
        kinds.COULD_BE_NOISE: _LONGER,
        kinds.NO_NOISE_SUBSPACE: "Narrow band_hz to fewer sources, or add sensors.",
        kinds.OTHER_LOBE: "A longer block, or a narrower field of view, would tell.",
        kinds.OUT_OF_WORK: "Narrow band_hz or the view, or submit the recording as a job.",
    },
}


def advised(message: str, route: Route) -> str:
    """The message with this route's advice. A cube's may have been a frame's before."""
    for kind, advice in _BY_KIND[route].items():
        for earlier in (WORDINGS[kind].cure, _BY_KIND["frame"].get(kind)):
            if earlier and message.endswith(earlier):
                return message.removesuffix(earlier) + advice
    return message
