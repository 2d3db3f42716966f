"""How a TI radar was set up, from the demo's .cfg or from mmWave Studio's .mmwave.json."""

from dataclasses import dataclass
from typing import Any

from service.readers.capture.ti_fields import (
    CHIRP,
    FRAME,
    SAVE_A_CUBE,
    Fields,
    UnreadableError,
    as_number,
    from_demo,
    from_studio,
)
from service.readers.files import File, FileLimits
from service.readers.json_files import looks_like_json, read_object

_MOST_CHIRPS = 512


@dataclass(frozen=True, slots=True)
class TiConfig:
    frequency_hz: float
    """In the middle of the sampled part of the sweep."""
    slope_hz_per_s: float
    sample_rate_hz: float
    chirp_seconds: float
    samples: int
    loops: int
    frames: int
    """0 if the radar ran until it was stopped."""
    transmitters: tuple[int, ...]
    """In the order in which they fire, counting from 0."""
    receivers: tuple[int, ...]
    is_complex: bool
    shows_image_band: bool
    bits: int
    q_first: bool
    interleaved: bool
    """The receivers alternate sample by sample, and not chirp by chirp."""
    lanes: int


def is_ti_config(file: File) -> bool:
    return file.suffix == ".cfg" or b"profileCfg " in file.data or b"rlProfileCfg_t" in file.data


def read_ti_config(file: File, limits: FileLimits) -> TiConfig:
    try:
        is_json = looks_like_json(file.data)
        return _config(from_studio(read_object(file, limits)) if is_json else from_demo(file))
    except UnreadableError as error:
        raise file.error(str(error)) from None
    except KeyError as error:
        raise file.error(f"lacks {error.args[0]}. Give the whole configuration.") from None
    except (TypeError, AttributeError, IndexError, OverflowError):
        raise file.error("is not a configuration as TI's software writes one.") from None


def _config(fields: Fields) -> TiConfig:
    frame = {name: _whole(fields["frame"].get(name, 0)) for name in FRAME}
    chirps = _loop(fields["chirps"], frame["chirpStartIdx"], frame["chirpEndIdx"])
    shapes = {tuple(as_number(one.get(name, 0)) for name in CHIRP[2:-1]) for one in chirps}
    if len(shapes) > 1:
        raise UnreadableError(f"has chirps of several shapes in a loop. {SAVE_A_CUBE}")
    wanted, start_mhz, slope_khz, idle_us, adc_us = shapes.pop()
    profiles = [one for one in fields["profiles"] if as_number(one.get("profileId", 0)) == wanted]
    if not profiles:
        raise UnreadableError(f"uses profile {wanted:g}, and does not define it.")

    def profile(name: str) -> float:
        return as_number(profiles[-1][name])

    samples, rate = _whole(profile("numAdcSamples")), 1e3 * profile("digOutSampleRate")
    receivers, masks = _bits(fields["rxChannelEn"]), [_bits(one["txEnable"]) for one in chirps]
    if not (samples and rate > 0 and frame["numLoops"] and receivers):
        raise UnreadableError("has no samples, no sample rate, no loops or no receivers.")
    if any(len(mask) != 1 for mask in masks):
        raise UnreadableError(f"has a chirp from several transmitters, or none. {SAVE_A_CUBE}")
    order, turns = [mask[0] for mask in masks], len(set(masks))
    if order != order[:turns] * (len(order) // turns):
        raise UnreadableError(f"fires its transmitters at uneven intervals. {SAVE_A_CUBE}")
    slope = 1e12 * profile("freqSlopeConst_MHz_usec") + 1e9 * slope_khz
    middle = 1e-6 * (profile("adcStartTimeConst_usec") + adc_us) + (samples - 1) / 2 / rate
    output, interleaved = (
        _whole(fields.get("b2AdcOutFmt", 1)),
        not _whole(fields.get("chInterleave", 1)),
    )
    lanes = len(_bits(fields["laneEn"])) if "laneEn" in fields else 0
    return TiConfig(
        frequency_hz=1e9 * profile("startFreqConst_GHz") + 1e6 * start_mhz + slope * middle,
        slope_hz_per_s=slope,
        sample_rate_hz=rate,
        chirp_seconds=1e-6
        * (profile("idleTimeConst_usec") + idle_us + profile("rampEndTime_usec")),
        samples=samples,
        loops=frame["numLoops"] * len(order) // turns,
        frames=frame["numFrames"],
        transmitters=tuple(order[:turns]),
        receivers=receivers,
        is_complex=output in (1, 2),
        shows_image_band=output == 2,
        bits=12 + 2 * min(_whole(fields.get("b2AdcBits", 2)), 2),
        q_first=bool(_whole(fields.get("iqSwapSel", 0))),
        interleaved=interleaved,
        # The chips with four lanes interleave their receivers, and those with two cannot.
        lanes=4 if lanes > 2 or (interleaved and lanes != 2) else 2,
    )


def _loop(chirps: list[Fields], first: int, last: int) -> list[Fields]:
    if not first <= last < _MOST_CHIRPS:
        raise UnreadableError(f"has a frame of chirps {first} to {last}, which cannot be.")
    defined: dict[int, Fields] = {}
    for chirp in chirps[-4 * _MOST_CHIRPS :]:
        start, end = _whole(chirp["chirpStartIdx"]), _whole(chirp["chirpEndIdx"])
        defined |= dict.fromkeys(range(start, min(end, last) + 1), chirp)
    for index in range(first, last + 1):
        if index not in defined:
            raise UnreadableError(f"uses chirp {index} in its frame, and does not define it.")
    return [defined[index] for index in range(first, last + 1)]


def _whole(value: Any) -> int:
    return max(round(as_number(value)), 0)


def _bits(mask: Any) -> tuple[int, ...]:
    return tuple(bit for bit in range(4) if _whole(mask) >> bit & 1)
