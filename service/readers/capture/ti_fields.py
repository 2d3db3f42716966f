"""The demo's .cfg and mmWave Studio's .mmwave.json, both put in the terms of TI's mmWaveLink.

The names are the JSON's keys, which state their units.
"""

import math
from typing import Any

from service.readers.files import File

Fields = dict[str, Any]
_PROFILE = (
    *("profileId", "startFreqConst_GHz", "idleTimeConst_usec", "adcStartTimeConst_usec"),
    *("rampEndTime_usec", "power", "phase", "freqSlopeConst_MHz_usec", "txStartTime_usec"),
    *("numAdcSamples", "digOutSampleRate"),
)
_VARIATIONS = (
    "startFreqVar_MHz",
    "freqSlopeVar_KHz_usec",
    "idleTimeVar_usec",
    "adcStartTimeVar_usec",
)
CHIRP = ("chirpStartIdx", "chirpEndIdx", "profileId", *_VARIATIONS, "txEnable")
FRAME = ("chirpStartIdx", "chirpEndIdx", "numLoops", "numFrames")
SAVE_A_CUBE = "Decode it yourself, and give the cube as a .npy file."


class UnreadableError(Exception):
    """Its argument goes on from the file's name."""


def from_demo(file: File) -> Fields:
    commands: dict[str, list[list[str]]] = {}
    encoding = "utf-16" if file.data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    for line in file.data.decode(encoding, errors="replace").splitlines():
        if words := line.partition("%")[0].split():
            commands.setdefault(words[0], []).append(words[1:])

    def each(command: str, names: tuple[str, ...]) -> list[Fields]:
        if any(len(words) < len(names) for words in commands[command]):
            raise UnreadableError(f"has a {command} with fewer than {len(names)} values.")
        return [dict(zip(names, words, strict=False)) for words in commands[command]]

    def last(command: str, default: str) -> list[float]:
        return [as_number(word) for word in commands.get(command, [default.split()])[-1]]

    if last("dfeDataOutputMode", "1")[0] != 1:
        raise UnreadableError(f"sets up subframes or a continuous wave. {SAVE_A_CUBE}")
    if any(words[1:2] == ["1"] for words in commands.get("bpmCfg", [])):
        raise UnreadableError(f"codes its transmitters by phase (bpmCfg). {SAVE_A_CUBE}")
    _, header, contents, user_data = [*last("lvdsStreamCfg", "-1 0 1 0"), 0, 0, 0, 0][:4]
    if header or user_data or contents > 1:
        raise UnreadableError(
            "streams headers or other data among the samples. Record with lvdsStreamCfg -1 0 1 0."
        )
    # The first SDK has no subframe before these four.
    is_real, swap, by_chirp, _ = [0, 0, 1, 1, *last("adcbufCfg", "")][-4:]
    bits, output = [2, 1, *last("adcCfg", "")][-2:]
    return {
        "profiles": each("profileCfg", _PROFILE),
        "chirps": each("chirpCfg", CHIRP),
        "frame": each("frameCfg", FRAME)[-1],
        **each("channelCfg", ("rxChannelEn",))[-1],
        **{"b2AdcBits": bits, "b2AdcOutFmt": 0 if is_real else output},
        **{"iqSwapSel": swap, "chInterleave": by_chirp},
    }


def from_studio(document: Fields) -> Fields:
    devices = document["mmWaveDevices"]
    if isinstance(devices, list) and len(devices) > 1:
        raise UnreadableError(f"is of a cascade, which no DCA1000 records. {SAVE_A_CUBE}")
    device = _listed(devices)[0]
    radio, link = device["rfConfig"], device.get("rawDataCaptureConfig", {})
    if radio.get("waveformType") in ("advancedFrameChirp", "continuousWave"):
        raise UnreadableError(f"sets up subframes or a continuous wave. {SAVE_A_CUBE}")
    if as_number(link.get("rlDevDataPathCfg_t", {}).get("transferFmtPkt0", 1)) != 1:
        raise UnreadableError("streams other data among the samples. Record ADC data only.")
    return {
        "profiles": [one["rlProfileCfg_t"] for one in _listed(radio["rlProfiles"])],
        "chirps": [one["rlChirpCfg_t"] for one in _listed(radio["rlChirps"])],
        "frame": radio["rlFrameCfg_t"],
        "rxChannelEn": radio["rlChanCfg_t"]["rxChannelEn"],
        **radio.get("rlAdcOutCfg_t", {}).get("fmt", {}),
        **link.get("rlDevDataFmtCfg_t", {}),
        **link.get("rlDevLaneEnable_t", {}),
    }


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def as_number(value: Any) -> float:
    try:
        is_hex = isinstance(value, str) and value.lower().startswith("0x")
        number = float(int(value, 16) if is_hex else value)
    except ValueError:
        number = math.nan
    if not abs(number) < 1e9:
        raise UnreadableError(f"has {str(value)[:40]!r} where a number belongs.")
    return number
