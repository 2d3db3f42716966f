"""Known boards, each checked against its maker's documents or published source.

Transmitters and receivers are in the maker's numbering. Each group is centred on the origin, as
the makers' tables do not say how far apart the two lie. The TDM order belongs to a chirp
configuration and not to a board, so no preset has `slots`.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from estimator.array.checks import SPEED_OF_LIGHT

_Offsets = Sequence[tuple[float, float]]
_LIGHT_MM_A_SECOND = 1e3 * SPEED_OF_LIGHT
_BAND_60, _BAND_77 = (57, 64), (76, 81)


@dataclass(frozen=True, slots=True)
class Preset:
    description: str
    array: dict[str, Any]
    """The fields of a request's `array`. Polarity is a `calibration` of ones and minus ones."""
    sources: tuple[str, ...]
    band_ghz: tuple[float, float]
    chips: tuple[str, ...] = ()
    """The TI chips that a board with these antennas may carry, by their numbers."""
    channels: dict[int, tuple[int, ...]] = field(default_factory=dict)
    """Which channels are the sensors', by the number in a file that holds others too."""


def _centred(offsets: _Offsets, leftwards: float, upwards: float) -> list[list[float]]:
    """Rows of [x, y, z], from a maker's two offsets and how far a step of each leads."""
    across, along = ((max(axis) + min(axis)) / 2 for axis in zip(*offsets, strict=True))
    return [[0.0, (a - across) * leftwards + 0.0, (b - along) * upwards + 0.0] for a, b in offsets]


def ti_antennas(
    transmitters: _Offsets,
    receivers: _Offsets,
    polarity: Sequence[int] = (),
    step_mm: float | None = None,
) -> dict[str, Any]:
    """TI's offsets count steps to the right and down, for one who faces the board.

    Without `step_mm` a step is half a wavelength at any carrier. With it, the carrier defaults to
    the one at which that holds. `polarity` repeats over the channels.
    """
    step, unit = step_mm or 0.5, "mm" if step_mm else "wavelength"
    array: dict[str, Any] = {
        "transmitters": _centred(transmitters, step, -step),
        "receivers": _centred(receivers, step, -step),
        "unit": unit,
        "phase_sign": -1,
    }
    if step_mm:
        array["frequency_hz"] = _LIGHT_MM_A_SECOND / (2 * step_mm)
    if polarity:
        array["calibration"] = [*polarity] * (len(transmitters) * len(receivers) // len(polarity))
    return array


def _ti_cascade() -> dict[str, Any]:
    """Here TI's offsets count to the radar's own right, and up."""
    design_hz = 76.8e9
    step_mm = _LIGHT_MM_A_SECOND / design_hz / 2
    transmitters = [(11, 6), (10, 4), (9, 1), *((place, 0) for place in range(32, -1, -4))]
    receivers = [(first + next_, 0) for first in (11, 50, 46, 0) for next_ in range(4)]
    return {
        "transmitters": _centred(transmitters, -step_mm, step_mm),
        "receivers": _centred(receivers, -step_mm, step_mm),
        "unit": "mm",
        "frequency_hz": design_hz,
        "phase_sign": -1,
    }


def _microphones(places_mm: _Offsets) -> dict[str, Any]:
    """On a level board. The wavelength, which a recording has no use for, is that of 1 kHz."""
    return {"positions": [[x, y, 0.0] for x, y in places_mm], "unit": "mm", "wavelength_m": 0.343}


def _kraken_ring(radius_mm: int) -> Preset:
    """KrakenRF's antennas run clockwise from ahead, and so against those of `Array.ring`."""
    turns = [math.tau * number / 5 for number in range(5)]
    places = [[radius_mm * math.cos(turn), 0.0 - radius_mm * math.sin(turn), 0.0] for turn in turns]
    return Preset(
        f"KrakenSDR's five antennas, in the {radius_mm} mm holes of its template: channel 0 is "
        "ahead, and the rest follow clockwise. The file or frequency_hz gives the carrier.",
        {"positions": places, "unit": "mm"},
        (
            "KrakenRF's wiki, Antenna Array Setup",
            "KrakenRF's krakensdr_doa: gen_scanning_vectors",
        ),
        (0.024, 1.766),
    )


_ROW_OF_FOUR = [(0, 0), (1, 0), (2, 0), (3, 0)]
_MIDDLE_RAISED = [(0, 1), (2, 0), (4, 1)]
_TWO_ROWS = ti_antennas(_MIDDLE_RAISED, _ROW_OF_FOUR)
_ODS = [(0, 0), (2, 0), (2, 2)], [(0, 0), (0, 1), (1, 1), (1, 0)], [1, -1, -1, 1]
_AOP = [(0, 0), (2, 2), (0, 2)], [(1, 1), (1, 0), (0, 1), (0, 0)], [1, -1, 1, -1]
IN_HALF_WAVELENGTHS = {
    "iwr6843isk": _TWO_ROWS,
    "iwr6843ods": ti_antennas(*_ODS),
    "iwr6843aop": ti_antennas(*_AOP),
}
"""For a stored calibration of the first format, and beside antennas given in wavelengths."""
_SDK = "TI mmWave SDK 3, ti/board/antenna_geometry.c"
_SIGNS = "TI mmWave Industrial Toolbox 4.7, labs/common/src/dpu/aoaproc/src/aoa2dprocdsp.c"
_LAB = "TI mmWave Industrial Toolbox 4.7, 68xx_3D_people_counting/chirp_configs"
_SPACING = "TI's antenna_geometry.c of 2024, gAntennaSpacing"
_XWR14XX = "TI mmWave SDK, the xWR14xx demo's main.c"

PRESETS: dict[str, Preset] = {
    "awr1843": Preset(
        "TI AWR1843BOOST and IWR1843BOOST: 3×4 channels, with TX2 raised.",
        _TWO_ROWS,
        (f"{_SDK}, gAntDef_default", _SIGNS),
        _BAND_77,
        ("1843",),
    ),
    "awr1843aop": Preset(
        "TI AWR1843AOP: 3×4 channels in a rectangle, with the transmitters one above another.",
        ti_antennas([(0, 0), (0, 1), (0, 2)], _ROW_OF_FOUR[::-1]),
        (f"{_SDK}, gAntDef_AWR1843AOP", _SIGNS),
        _BAND_77,
        ("1843",),
    ),
    "awr1642": Preset(
        "TI AWR1642BOOST and IWR1642BOOST: 2×4 channels in one row.",
        ti_antennas([(0, 0), (4, 0)], _ROW_OF_FOUR),
        (f"{_SDK}, gAntDef_default of the xWR16xx", _SIGNS),
        _BAND_77,
        ("1642",),
    ),
    "awr1443": Preset(
        "TI AWR1443BOOST and IWR1443BOOST: 3×4 channels, with TX2 raised.",
        _TWO_ROWS,
        (_XWR14XX, f"{_SDK}, gAntDef_default"),
        _BAND_77,
        ("1443",),
    ),
    "awr2243": Preset(
        "TI AWR2243BOOST and AWR1243BOOST: 3×4 channels, with TX2 raised.",
        _TWO_ROWS,
        ("Taken to have the AWR1443BOOST's antennas; TI publishes no table for it",),
        _BAND_77,
        ("2243", "1243"),
    ),
    "awr2944": Preset(
        "TI AWR2944EVM: 4×4 channels, with TX2 raised by 0.8 wavelengths.",
        ti_antennas([(0, 1.6), (2, 0), (4, 1.6), (8, 1.6)], _ROW_OF_FOUR),
        ("TI mmWave MCU+ SDK, antGeometryCfg in the AWR294x demo's mss_main.c",),
        _BAND_77,
        ("2944",),
    ),
    "iwr6843isk": Preset(
        "TI IWR6843ISK: 3×4 channels, with TX2 raised.",
        ti_antennas(_MIDDLE_RAISED, _ROW_OF_FOUR, step_mm=2.5),
        (f"{_SDK}, gAntDef_default", f"{_LAB}/ISK_6m_default.cfg", _SIGNS, _SPACING),
        _BAND_60,
        ("6843", "6443"),
    ),
    "iwr6843ods": Preset(
        "TI IWR6843ISK-ODS: 3×4 channels in an L, with RX2 and RX3 inverted.",
        ti_antennas(*_ODS, step_mm=2.426),
        (f"{_SDK}, gAntDef_IWR6843ODS", f"{_LAB}/ODS_6m_default.cfg", _SPACING),
        _BAND_60,
        ("6843", "6443"),
    ),
    "iwr6843aop": Preset(
        "TI IWR6843AOP: 3×4 channels in an L, with RX2 and RX4 inverted.",
        ti_antennas(*_AOP, step_mm=2.5),
        (f"{_SDK}, gAntDef_IWR6843AOP", f"{_LAB}/AOP_6m_default.cfg", _SPACING),
        _BAND_60,
        ("6843", "6443"),
    ),
    "iwrl6432": Preset(
        "TI IWRL6432BOOST: 2×3 channels in two rows, with every second channel inverted.",
        ti_antennas([(0, 0), (1, 0)], [(0, 0), (1, 1), (2, 0)], [1, -1], 2.418),
        ("TI mmWave L-SDK, antGeometryCfg and compRangeBiasAndRxChanPhase of xwrL64xx-evm",),
        _BAND_60,
        ("L6432",),
    ),
    "mmwcas": Preset(
        "TI MMWCAS-RF-EVM, the four-chip cascade: 12×16 channels, with the receivers as recorded, "
        "the master's first. It needs a calibration, as its chips differ in phase.",
        _ti_cascade(),
        (
            "TI mmWave Studio, 4chip_cascade_MIMO_example: module_param.m, "
            "DOA_beamformingFFT_2D.m and cascade_MIMO_signalProcessing.m",
        ),
        _BAND_77,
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
        (58, 63.5),
    ),
    "respeakerusb": Preset(
        "Seeed ReSpeaker USB 4 Mic Array (v2.0): four microphones on a ring, which are channels 1 "
        "to 4 of its six.",
        _microphones([(-32.0, 0.0), (0.0, -32.0), (32.0, 0.0), (0.0, 32.0)]),
        ("Seeed's respeaker/usb_4_mic_array: odas.cfg and README.md",),
        (0, 0),
        channels={6: (1, 2, 3, 4)},
    ),
    "respeaker4": Preset(
        "Seeed ReSpeaker 4-Mic Array for Raspberry Pi: four microphones on a ring.",
        _microphones([(-40.5, 0.0), (0.0, 40.5), (40.5, 0.0), (0.0, -40.5)]),
        ("Seeed's respeaker/mic_array: odas.cfg", "ODAS, respeaker_4_mic_array.cfg"),
        (0, 0),
    ),
    "respeaker6": Preset(
        "Seeed ReSpeaker 6-Mic Circular Array for Raspberry Pi: six microphones on a ring, which "
        "are channels 0 to 5 of its eight.",
        _microphones(
            [(-23.2, 40.1), (-46.3, 0.0), (-23.2, -40.1), (23.2, -40.1), (46.3, 0.0), (23.2, 40.1)]
        ),
        ("Seeed's wiki", "ODAS, respeaker_6_mic_array.cfg, of which that wiki names a copy"),
        (0, 0),
        channels={8: (0, 1, 2, 3, 4, 5)},
    ),
    "respeakerxvf3800": Preset(
        "Seeed reSpeaker XVF3800: four microphones on a square, which are channels 2 to 5 with its "
        "six-channel firmware.",
        _microphones([(33.0, -33.0), (33.0, 33.0), (-33.0, 33.0), (-33.0, -33.0)]),
        ("Seeed's reSpeaker_XVF3800_USB_4MIC_ARRAY: AEC_MIC_ARRAY_GEO in python_control's README",),
        (0, 0),
        channels={6: (2, 3, 4, 5)},
    ),
    **{f"krakensdr{radius}": _kraken_ring(radius) for radius in (100, 150, 200, 250)},
}


def preset_of(spelling: str | None) -> Preset | None:
    return PRESETS.get(preset_name(spelling or "") or "")


def preset_name(spelling: str) -> str | None:
    """The key in `PRESETS`. TI sells a chip as AWR and as IWR, on boards with the same antennas."""
    plain = re.sub(r"[-_ ]", "", spelling.lower())
    chip = re.fullmatch(r"[aix]wr(\w+?)(?:boost|evm)?", plain)
    spellings = [plain] if chip is None else [f"awr{chip[1]}", f"iwr{chip[1]}"]
    return next((name for name in spellings if name in PRESETS), None)
