"""Known boards, each checked against its maker's documents or published source.

Transmitters and receivers are in the maker's numbering. Each group is centred on the origin, as
the makers' tables do not say how far apart the two lie. The turns belong to a chirp
configuration and not to a board, so no preset has `slots`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

_Offsets = Sequence[tuple[float, float]]


@dataclass(frozen=True, slots=True)
class Preset:
    description: str
    array: dict[str, Any]
    """The fields of a request's `array`. Polarity is a `calibration` of ones and minus ones."""
    sources: tuple[str, ...]


def _centred(offsets: _Offsets, leftwards: float, upwards: float) -> list[list[float]]:
    """Rows of [x, y, z], from a maker's two offsets and how far a step of each leads."""
    across, along = ((max(axis) + min(axis)) / 2 for axis in zip(*offsets, strict=True))
    return [[0.0, (a - across) * leftwards + 0.0, (b - along) * upwards + 0.0] for a, b in offsets]


def _ti_chip(
    transmitters: _Offsets, receivers: _Offsets, polarity: Sequence[int] = ()
) -> dict[str, Any]:
    """TI's offsets count half wavelengths to the right and down, for one who faces the board."""
    array = {
        "transmitters": _centred(transmitters, 0.5, -0.5),
        "receivers": _centred(receivers, 0.5, -0.5),
        "unit": "wavelength",
        "phase_sign": -1,
    }
    return array | ({"calibration": [*polarity] * len(transmitters)} if polarity else {})


def _ti_cascade() -> dict[str, Any]:
    """Here TI's offsets count to the radar's own right, and up."""
    design_hz = 76.8e9
    step_mm = 299_792_458e3 / design_hz / 2
    transmitters = [(11, 6), (10, 4), (9, 1), *((place, 0) for place in range(32, -1, -4))]
    receivers = [(first + next_, 0) for first in (11, 50, 46, 0) for next_ in range(4)]
    return {
        "transmitters": _centred(transmitters, -step_mm, step_mm),
        "receivers": _centred(receivers, -step_mm, step_mm),
        "unit": "mm",
        "frequency_hz": design_hz,
        "phase_sign": -1,
    }


_TWO_ROWS = _ti_chip([(0, 1), (2, 0), (4, 1)], [(0, 0), (1, 0), (2, 0), (3, 0)])
_SDK = "TI mmWave SDK 3, ti/board/antenna_geometry.c"
_SIGNS = "TI mmWave Industrial Toolbox 4.7, labs/common/src/dpu/aoaproc/src/aoa2dprocdsp.c"
_LAB = "TI mmWave Industrial Toolbox 4.7, 68xx_3D_people_counting/chirp_configs"

PRESETS: dict[str, Preset] = {
    "awr1843": Preset(
        "TI AWR1843BOOST and IWR1843BOOST: 3×4 channels, with TX2 raised.",
        _TWO_ROWS,
        (f"{_SDK}, gAntDef_default", _SIGNS),
    ),
    "iwr6843isk": Preset(
        "TI IWR6843ISK: 3×4 channels, with TX2 raised.",
        _TWO_ROWS,
        (f"{_SDK}, gAntDef_default", f"{_LAB}/ISK_6m_default.cfg", _SIGNS),
    ),
    "iwr6843ods": Preset(
        "TI IWR6843ISK-ODS: 3×4 channels in an L, with RX2 and RX3 inverted.",
        _ti_chip([(0, 0), (2, 0), (2, 2)], [(0, 0), (0, 1), (1, 1), (1, 0)], [1, -1, -1, 1]),
        (f"{_SDK}, gAntDef_IWR6843ODS", f"{_LAB}/ODS_6m_default.cfg"),
    ),
    "iwr6843aop": Preset(
        "TI IWR6843AOP: 3×4 channels in an L, with RX2 and RX4 inverted.",
        _ti_chip([(0, 0), (2, 2), (0, 2)], [(1, 1), (1, 0), (0, 1), (0, 0)], [1, -1, 1, -1]),
        (f"{_SDK}, gAntDef_IWR6843AOP", f"{_LAB}/AOP_6m_default.cfg"),
    ),
    "mmwcas": Preset(
        "TI MMWCAS-RF-EVM, the four-chip cascade: 12×16 channels, with the receivers as recorded, "
        "the master's first. It needs a calibration, as its chips differ in phase.",
        _ti_cascade(),
        (
            "TI mmWave Studio, 4chip_cascade_MIMO_example: module_param.m, "
            "DOA_beamformingFFT_2D.m and cascade_MIMO_signalProcessing.m",
        ),
    ),
    "bgt60tr13c": Preset(
        "Infineon BGT60TR13C: 1×3 channels in an L. Azimuth and elevation have the signs of "
        "Infineon's own code, which does not say where left and up are: check once with a target.",
        {
            "transmitters": [[0.0, 0.0, 0.0]],
            "receivers": _centred([(1, 0), (0, 1), (0, 0)], -2.5, -2.5),
            "unit": "mm",
            "frequency_hz": 60e9,
            "phase_sign": -1,
        },
        ("Infineon's radar gesture example: preprocess.h, preprocess.c and extractions.c",),
    ),
}
