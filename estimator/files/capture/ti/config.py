"""A TI configuration of any kind, as the waveforms and the layout that it sets."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

import numpy as np

from estimator.files.capture.lanes import Layout
from estimator.files.capture.radar_config import Antennas, RadarConfig, Waveform
from estimator.files.capture.ti import demo, script, studio
from estimator.files.capture.ti import fields as link
from estimator.files.capture.ti.fields import Fields, UnreadableError, as_number, set_bits, whole
from estimator.files.files import File
from estimator.files.json_files import read_object
from estimator.files.limits import FileLimits
from estimator.files.table.rows import decode

TiKind = Literal["log", "json", "cfg", "lua", "xml"]
_MOST_CHIRPS, _MOST_BURSTS, _MOST_WAVEFORMS = 512, 2048, 8
_PLATFORM = re.compile(r"(L?\d\d)[\dX]{2}[_ ]?(AOP)?")


def read_ti_config(
    file: File,
    kind: TiKind,
    limits: FileLimits,
    chip: str | None = None,
    firing_order: Sequence[int] | None = None,
) -> RadarConfig:
    """`chip` is the board's, for files that leave it open. `firing_order` counts from 1."""
    text = decode(file.data) or file.data.decode(errors="replace")
    with _refusing(file):
        match kind:
            case "log":
                fields = studio.from_log(text, chip)
            case "json":
                fields = studio.from_json(read_object(file, limits))
            case "lua":
                fields = script.from_script(text, chip)
            case "xml":
                fields = studio.from_xml(text)
            case "cfg":
                fields = demo.from_demo(text)
        return _config(fields, firing_order)


def with_calibration(config: RadarConfig, file: File) -> RadarConfig:
    """From a file that holds only the demo's line."""
    with _refusing(file):
        values = demo.Commands(decode(file.data) or "").last(demo.CALIBRATION)
    return dataclasses.replace(config, calibration=tuple(values))


def with_card(layout: Layout, file: File, limits: FileLimits) -> Layout:
    """From the .json of TI's command-line recorder, which reorders unless it is told not to."""
    with _refusing(file):
        card = read_object(file, limits)["DCA1000Config"]
        data_format = card.get("dataFormatConfig", {})
        is_reordered = bool(whole(data_format.get("reorderEnable", 1)))
        is_toggled = is_reordered and bool(whole(data_format.get("MSBToggle", 0)))
        has_four_lanes = whole(card.get("lvdsMode", 2)) == 1
    return dataclasses.replace(
        layout,
        reordered=is_reordered,
        offset_binary=is_toggled,
        idle_lanes=has_four_lanes and layout.lanes == 2,
    )


@contextmanager
def _refusing(file: File) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise file.error(str(error)) from None
    except KeyError as error:
        raise file.error(f"lacks {error.args[0]}. Give the whole configuration.") from None
    except (TypeError, AttributeError, IndexError, OverflowError, ZeroDivisionError):
        raise file.error("is not a configuration as TI's software writes one.") from None


def _config(fields: Fields, firing_order: Sequence[int] | None) -> RadarConfig:
    if not (receivers := set_bits(fields["rxChannelEn"])):
        raise UnreadableError("has no receivers.")
    subframes, frames = _subframes(fields)
    chirps = _by_index(fields["chirps"])
    codes = {at: whole(one["constBpmVal"]) for at, one in _by_index(fields.get("bpm", [])).items()}
    waveforms, starts, elapsed = list[Waveform](), list[float](), 0.0
    for subframe in subframes:
        bursts, repeats = (max(whole(subframe[name]), 1) for name in link.SUBFRAME[6:8])
        if len(waveforms) + bursts * repeats > _MOST_BURSTS:
            raise UnreadableError(f"has more than the limit of {_MOST_BURSTS:,} bursts in a frame.")
        if whole(fields.get("forceProfile", 0)):
            subframe = subframe | {"profileId": subframe["forceProfileIdx"]}
        offset = whole(subframe["chirpStartIdxOffset"])
        firsts = [whole(subframe["chirpStartIdx"]) + burst * offset for burst in range(bursts)]
        found = {}
        for first in set(firsts):
            loop = _loop(chirps, first, whole(subframe["numOfChirps"]), firing_order)
            inverted = [codes.get(first + slot, 0) for slot in range(len(loop))]
            found[first] = _waveform(fields["profiles"], subframe, loop, inverted)
        waveforms += [found[first] for first in firsts] * repeats
        burst_seconds = 1e-3 * as_number(subframe["burstPeriodicity_msec"])
        starts += [elapsed + burst * burst_seconds for burst in range(bursts * repeats)]
        elapsed += 1e-3 * as_number(subframe["subFramePeriodicity_msec"])
    if not 0 < len(set(waveforms)) <= _MOST_WAVEFORMS:
        raise UnreadableError(f"has no subframe, or more than {_MOST_WAVEFORMS} kinds of burst.")
    platform = _PLATFORM.search((fields.get("platform") or "").upper())
    shifts = ["txPhaseShifter"] * any(
        whole(one.get("txPhaseShifter", 0)) for one in fields["profiles"]
    )
    return RadarConfig(
        waveforms=tuple(waveforms),
        receivers=receivers,
        layout=_layout(fields),
        frames=frames,
        frame_seconds=elapsed if elapsed > 0 else None,
        starts_s=tuple(starts),
        shows_image_band=whole(fields.get("b2AdcOutFmt", 1)) == 2,
        family=platform[1] if platform else None,
        is_on_package=bool(platform and platform[2]),
        calibration=tuple(fields.get("calibration", ())),
        antennas=Antennas(*(tuple(fields.get(name, ())) for name in Antennas.COMMANDS)),
        not_applied=tuple(fields.get("not_applied", ())),
        not_followed=(*fields.get("not_followed", ()), *shifts),
    )


def _subframes(fields: Fields) -> tuple[list[Fields], int]:
    """A plain frame is one subframe of one burst."""
    if "subframes" in fields:
        return fields["subframes"], whole(fields.get("numFrames", 0))
    first, last, loops, frames = (whole(fields["frame"].get(name, 0)) for name in link.FRAME[:4])
    period_ms = fields["frame"].get(link.FRAME[4], 0)
    values = (0, first, last - first + 1, loops, 0, 0, 1, 1, period_ms)
    return [dict(zip(link.SUBFRAME, values, strict=True))], frames


def _layout(fields: Fields) -> Layout:
    interleaved = not whole(fields.get("chInterleave", 1))
    lanes = len(set_bits(fields["laneEn"])) if "laneEn" in fields else 0
    return Layout(
        is_complex=whole(fields.get("b2AdcOutFmt", 1)) in (1, 2),
        # The chips with four lanes interleave their receivers, and those with two cannot.
        lanes=4 if lanes > 2 or (interleaved and lanes != 2) else 2,
        interleaved=interleaved,
        q_first=bool(whole(fields.get("iqSwapSel", 0))),
        bits=12 + 2 * min(whole(fields.get("b2AdcBits", 2)), 2),
        chirp_threshold=1 if interleaved else whole(fields.get("chirpThreshold", 1)),
        swizzled=fields.get("rdif", False),
    )


def _by_index(entries: list[Fields]) -> dict[int, Fields]:
    defined: dict[int, Fields] = {}
    for entry in entries[-4 * _MOST_CHIRPS :]:
        start, end = whole(entry["chirpStartIdx"]), whole(entry["chirpEndIdx"])
        defined |= dict.fromkeys(range(start, min(end + 1, _MOST_CHIRPS)), entry)
    return defined


def _loop(
    chirps: dict[int, Fields], first: int, count: int, firing_order: Sequence[int] | None
) -> list[Fields]:
    if not 0 < count <= _MOST_CHIRPS - first:
        raise UnreadableError(
            f"has a frame of chirps {first} to {first + count - 1}, which cannot be."
        )
    if firing_order and chirps:
        if count % len(firing_order):
            raise UnreadableError(f"has {count} chirps in a loop. Give firing_order for them all.")
        model = chirps.get(first) or next(iter(chirps.values()))
        loop = [model | {"txEnable": 1 << number - 1} for number in firing_order]
        return loop * (count // len(loop))
    for index in range(first, first + count):
        if index not in chirps:
            raise UnreadableError(
                f"uses chirp {index} in its frame, and does not define it. If the chirps differ "
                "only in their transmitters, give firing_order."
            )
    return [chirps[index] for index in range(first, first + count)]


def _waveform(
    profiles: list[Fields], subframe: Fields, loop: list[Fields], inverted: list[int]
) -> Waveform:
    forced = {name: subframe[name] for name in subframe.keys() & {"profileId"}}
    shapes = {
        tuple(as_number((one | forced).get(name, 0)) for name in link.CHIRP[2:-1]) for one in loop
    }
    if len(shapes) > 1:
        raise UnreadableError(f"has chirps of several shapes in a loop. {link.SAVE_A_CUBE}")
    wanted, start_mhz, slope_khz, idle_us, adc_us = shapes.pop()
    matching = [one for one in profiles[-64:] if as_number(one.get("profileId", 0)) == wanted]
    if not matching:
        raise UnreadableError(f"uses profile {wanted:g}, and does not define it.")

    def profile(name: str) -> float:
        return as_number(matching[-1][name])

    samples, rate = whole(profile("numAdcSamples")), 1e3 * profile("digOutSampleRate")
    if not (samples and rate > 0 and whole(subframe["numLoops"])):
        raise UnreadableError("has no samples, no sample rate or no loops.")
    transmitters, code = _code(loop, inverted)
    slope = 1e12 * profile("freqSlopeConst_MHz_usec") + 1e9 * slope_khz
    middle = 1e-6 * (profile("adcStartTimeConst_usec") + adc_us) + (samples - 1) / 2 / rate
    chirp_us = profile("idleTimeConst_usec") + idle_us + profile("rampEndTime_usec")
    repeats = len(loop) // len(code)
    return Waveform(
        frequency_hz=1e9 * profile("startFreqConst_GHz") + 1e6 * start_mhz + slope * middle,
        slope_hz_per_s=slope,
        sample_rate_hz=rate,
        chirp_seconds=1e-6 * chirp_us,
        loop_seconds=1e-6
        * as_number(subframe.get("loopPeriod_usec", chirp_us * len(loop)))
        / repeats,
        samples=samples,
        loops=whole(subframe["numLoops"]) * repeats,
        transmitters=transmitters,
        code=code,
    )


def _code(
    loop: list[Fields], inverted: list[int]
) -> tuple[tuple[int, ...], tuple[tuple[int, ...], ...]]:
    """The transmitters in use, and the sign with which each fires in each slot."""
    fired = [set_bits(chirp["txEnable"]) for chirp in loop]
    if not all(fired):
        raise UnreadableError(f"has a chirp from no transmitter. {link.SAVE_A_CUBE}")
    used = tuple(sorted(set().union(*fired)))
    # Of a transmitter's two bits in a BPM value, the upper one holds during the chirp.
    rows = [
        tuple((tx in firing) * (-1 if bits >> 2 * tx + 1 & 1 else 1) for tx in used)
        for firing, bits in zip(fired, inverted, strict=True)
    ]
    slot_count = len(set(rows))
    if rows != rows[:slot_count] * (len(rows) // slot_count):
        raise UnreadableError(f"fires its transmitters at uneven intervals. {link.SAVE_A_CUBE}")
    if slot_count > 1 and not slot_count == len(used) == np.linalg.matrix_rank(rows[:slot_count]):
        raise UnreadableError(
            f"fires {len(used)} transmitters in {slot_count} slots that cannot tell them all "
            f"apart. {link.SAVE_A_CUBE}"
        )
    return used, tuple(rows[:slot_count])
