"""The .cfg of TI's demos: of the mmWave SDK, the MCU+ SDK (AWR294x) and the L-SDK (xWRL)."""

import re

from estimator.files.capture.ti import fields as link
from estimator.files.capture.ti.fields import Fields, UnreadableError, as_number, whole

CALIBRATION = "compRangeBiasAndRxChanPhase"
_PLATFORM = re.compile(r"^\s*%\s*Platform\s*:\s*(\w+)", re.MULTILINE | re.IGNORECASE)
_COMMENT = re.compile("%|#|//")
_OF_THE_BOARD = (CALIBRATION, "antGeometry0", "antGeometry1", "antGeometryCfg", "antPhaseRot")
# These steer the demo's own point cloud, and leave the raw samples as they are.
_DEMO_PROCESSING = (
    *("clutterRemoval", "calibDcRangeSig", "cfarCfg", "cfarFovCfg", "aoaFovCfg", "fovCfg"),
    *("rangeSelCfg", "sensorPosition", "extendedMaxVelocity", "antGeometryBoard", "antGeometryTX"),
)
_NOT_FOLLOWED = ("advChirpCfg", "LUTDataCfg", "perChirpPhaseShiftCfg", "antennaCalibParams")
_BPM_PATTERN = 4
_XWRL684X_RX, _XWRL684X_TX = (0x01, 0x08, 0x10, 0x80), (0x03, 0x0C, 0x30, 0xC0)


class Commands(dict[str, list[list[str]]]):
    """The values after each command, for each line that it has."""

    def __init__(self, text: str) -> None:
        for line in text.splitlines():
            if words := _COMMENT.split(line, maxsplit=1)[0].split():
                self.setdefault(words[0], []).append(words[1:])

    def each(self, command: str, names: tuple[str, ...]) -> list[Fields]:
        if any(len(words) < len(names) for words in self[command]):
            raise UnreadableError(f"has a {command} with fewer than {len(names)} values.")
        return [dict(zip(names, words, strict=False)) for words in self[command]]

    def last(self, command: str, default: str = "") -> list[float]:
        return [as_number(word) for word in self.get(command, [default.split()])[-1]]

    def first_values(self, command: str, count: int) -> list[float]:
        if len(self[command][-1]) < count:
            raise UnreadableError(f"has a {command} with fewer than {count} values.")
        return [as_number(word) for word in self[command][-1][:count]]


def from_demo(text: str) -> Fields:
    commands, platform = Commands(text), _PLATFORM.search(text)
    fields: Fields = {
        "platform": platform and platform[1],
        "not_applied": [name for name in _DEMO_PROCESSING if name in commands],
        "not_followed": [name for name in _NOT_FOLLOWED if name in commands],
    }
    for name in _OF_THE_BOARD:
        try:
            fields["calibration" if name == CALIBRATION else name] = commands.last(name)
        except UnreadableError:  # The samples can be read without it.
            fields["not_followed"].append(f"{name} with words among its numbers")
    return fields | (_low_power(commands) if "chirpComnCfg" in commands else _classic(commands))


def _classic(commands: Commands) -> Fields:
    mode = commands.last("dfeDataOutputMode", "1")[0]
    if mode not in (1, 3):
        raise UnreadableError(link.CONTINUOUS)
    _, header, contents, user_data = [*commands.last("lvdsStreamCfg", "-1 0 1 0"), 0, 0, 0, 0][:4]
    if header or user_data or contents > 1:
        raise UnreadableError(
            "streams headers or other data among the samples. Record with lvdsStreamCfg -1 0 1 0."
        )
    # The first SDK has no subframe before these four.
    is_real, swap, by_chirp, threshold = [0, 0, 1, 1, *commands.last("adcbufCfg")][-4:]
    bits, output = [2, 1, *commands.last("adcCfg")][-2:]
    chirps = commands.each("chirpCfg", link.CHIRP)
    for chirp in chirps:
        chirp["startFreqVar_MHz"] = as_number(chirp["startFreqVar_MHz"]) / 1e6  # Here in Hz.
    if "ddmPhaseShiftAntOrder" in commands and any(_fires_several(one) for one in chirps):
        raise UnreadableError(
            "tells its transmitters apart by Doppler (ddmPhaseShiftAntOrder), which is not "
            "decoded. Record with a TDM profile."
        )
    return {
        "profiles": commands.each("profileCfg", link.PROFILE),
        "chirps": chirps,
        "bpm": _phase_codes(commands, chirps),
        **(_subframes(commands) if mode == 3 else {"frame": _frame(commands)}),
        **commands.each("channelCfg", ("rxChannelEn",))[-1],
        **{"b2AdcBits": bits, "b2AdcOutFmt": 0 if is_real else output},
        **{"iqSwapSel": swap, "chInterleave": by_chirp, "chirpThreshold": threshold},
    }


def _fires_several(chirp: Fields) -> bool:
    return len(link.set_bits(chirp["txEnable"])) > 1


def _frame(commands: Commands) -> Fields:
    frame, words = commands.each("frameCfg", link.FRAME[:4])[-1], commands["frameCfg"][-1]
    # The MCU+ SDK has eight values, as it puts the number of samples before the period.
    period = words[5:6] if len(words) == 8 else words[4:5]
    return frame | {link.FRAME[4]: period[0] if period else 0}


def _subframes(commands: Commands) -> Fields:
    if "advFrameCfg" not in commands:
        raise UnreadableError("sets up subframes, and lacks advFrameCfg. Give the whole of it.")
    count, is_forced, frames = commands.first_values("advFrameCfg", 3)
    defined = {
        whole(one["at"]): one for one in commands.each("subFrameCfg", ("at", *link.SUBFRAME))
    }
    if missing := [number for number in range(min(whole(count), 5)) if number not in defined]:
        raise UnreadableError(f"uses subframe {missing[0]}, and does not define it.")
    subframes = [defined[number] for number in range(whole(count))]
    return {"subframes": subframes, "forceProfile": is_forced, "numFrames": frames}


def _phase_codes(commands: Commands, chirps: list[Fields]) -> list[Fields]:
    """bpmCfg inverts the second of two transmitters in the second of two chirps."""
    codes = []
    if "bpmCfgAdvanced" in commands:
        codes = commands.each("bpmCfgAdvanced", ("chirpStartIdx", "chirpEndIdx", "constBpmVal"))
    by_subframe = {words[0]: words for words in commands.get("bpmCfg", []) if len(words) > 3}
    for second in {whole(words[3]) for words in by_subframe.values() if whole(words[1])}:
        fired: tuple[int, ...] = ()
        for chirp in chirps:
            if whole(chirp["chirpStartIdx"]) <= second <= whole(chirp["chirpEndIdx"]):
                fired = link.set_bits(chirp["txEnable"])
        if len(fired) != 2:
            raise UnreadableError(f"has bpmCfg, but chirp {second} does not fire two transmitters.")
        codes.append(_inverting(second, fired[1]))
    return codes


def _inverting(chirp: int, transmitter: int) -> Fields:
    return {"chirpStartIdx": chirp, "chirpEndIdx": chirp, "constBpmVal": 0b11 << 2 * transmitter}


def _low_power(commands: Commands) -> Fields:
    """These chips have one profile and real samples, and send their chirps in bursts."""
    divider, _, _, samples, pattern, ramp_us = commands.first_values("chirpComnCfg", 6)
    idle_us, skipped, _, slope, start_ghz = commands.first_values("chirpTimingCfg", 5)
    in_burst, summed, burst_us, bursts, frame_ms, frames = commands.first_values("frameCfg", 6)
    receivers, transmitters = map(whole, commands.first_values("channelCfg", 2))
    is_684x = receivers > 0b111 or transmitters > 0b11 or "antGeometryBoard" in commands
    if receivers > 0b1111 or transmitters > 0b1111:
        receivers = link.mask_of(receivers & bits for bits in _XWRL684X_RX)
        transmitters = link.mask_of(transmitters & bits for bits in _XWRL684X_TX)
    fired = link.set_bits(transmitters)
    is_coded = pattern == _BPM_PATTERN and len(fired) > 1
    if not (divider > 0 and fired) or (is_coded and len(fired) > 2):
        raise UnreadableError("has no sample rate, no transmitter, or BPM over more than two.")
    masks = [transmitters] * len(fired) if is_coded or not pattern else [1 << tx for tx in fired]
    if whole(in_burst) % len(masks):
        raise UnreadableError(f"has bursts that are not whole loops of {len(masks)} chirps.")
    rate_khz = (200e3 if is_684x else 100e3) / divider
    # Chirps that the radar adds up count as one, which lasts as long as they all do.
    chirp_us = (idle_us + ramp_us) * max(summed, 1)
    timing = (0, start_ghz, chirp_us - ramp_us, 1e3 * skipped / rate_khz, ramp_us, 0, 0, slope, 0)
    loops = whole(in_burst) // len(masks)
    subframe = dict(
        zip(
            link.SUBFRAME,
            (0, 0, len(masks), loops, burst_us / 1e3, 0, 1, bursts, frame_ms),
            strict=True,
        )
    )
    if loops == 1 or abs(burst_us - in_burst * chirp_us) < 0.1:
        subframe |= {"numLoops": loops * bursts, "numOfBurstLoops": 1}
        subframe["loopPeriod_usec"] = max(burst_us / loops, len(masks) * chirp_us)
    return {
        "platform": "xWRL68xx" if is_684x else "xWRL64xx" if start_ghz < 70 else "xWRL14xx",
        "profiles": [dict(zip(link.PROFILE, (*timing, samples, rate_khz), strict=True))],
        "chirps": [
            {"chirpStartIdx": slot, "chirpEndIdx": slot, "txEnable": mask}
            for slot, mask in enumerate(masks)
        ],
        "bpm": [_inverting(1, fired[1])] if is_coded else [],
        **{"subframes": [subframe], "numFrames": frames, "rxChannelEn": receivers},
        **{"b2AdcBits": 2 if is_684x else 0, "b2AdcOutFmt": 0, "laneEn": 0b11},
        **{"chInterleave": int(is_684x), "rdif": not is_684x},
    }
