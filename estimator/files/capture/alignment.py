"""Where a recording with no packet headers began, if not at the start of a frame.

The samples jump from one chirp to the next, which gives the place within a chirp. The array gives
the place within a loop, as only the true order of the channels makes echoes look like points.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from estimator.errors import InputError
from estimator.files.capture.packets import PAYLOAD_BYTES
from estimator.files.capture.radar_config import RadarConfig
from estimator.files.capture.word_order import first_loops

Misfit = Callable[[np.ndarray], float | None]
"""How badly a recorded cube's static echoes fit the array. None if it has none."""
CLEARLY = 4.0
"""The factor by which one reading must beat another, in the energy that it leaves unexplained."""
_ORDER, _ROWS, _LOOPS = 12, 48, 16
_FALSE_JUMP_RATE = 1e-6
_ROUNDING = 1.0
"""In counts squared: what rounding alone can cost a prediction, alike in every row."""


def bytes_missed(head: bytes, size: int, config: RadarConfig, misfit: Misfit) -> int:
    """How much of the first frame went by before the recording of `size` bytes began."""
    layout, waveform = config.layout, config.waveforms[0]
    row, into_row = _row_bytes(config), bytes_into_a_row(head, config)
    loop = layout.chirp_bytes(config.receivers, waveform.samples) * waveform.slot_count
    frame = frame_bytes(config)
    if_it_ends_whole = -size % frame
    is_plain = len(config.waveforms) == 1 and layout.chirp_threshold == 1

    def misfit_from(missed: int) -> float:
        shifted = first_loops(head[-missed % loop :], config, layout, _LOOPS)
        return misfit(shifted) or 1.0

    if not into_row:
        is_possible = if_it_ends_whole % loop and not if_it_ends_whole % PAYLOAD_BYTES
        is_shown = (
            is_plain and is_possible and CLEARLY * misfit_from(if_it_ends_whole) < misfit_from(0)
        )
        return if_it_ends_whole if is_shown else 0
    if if_it_ends_whole % row == into_row:
        return if_it_ends_whole
    ranked = sorted((misfit_from(missed), missed) for missed in range(into_row, loop, row))
    if not is_plain or (len(ranked) > 1 and ranked[1][0] < 2 * ranked[0][0]):
        raise InputError(
            "file",
            f"The recording starts in the middle of a frame, {into_row:,} bytes into a chirp, and "
            "its echoes do not show which chirp that is. Start the recorder before the radar, or "
            "record with packet headers. To read it as it is, set check_samples to false.",
        )
    # Whole packets go missing, which leaves one place in the frame, or none.
    places = range(ranked[0][1], frame, loop)
    return next((missed for missed in places if not missed % PAYLOAD_BYTES), places[0])


def bytes_into_a_row(head: bytes, config: RadarConfig) -> int:
    """How far into a row the recording begins; 0 if the samples are too faint to say.

    A row is a run with no jump in it: one receiver's chirp, or all receivers' if interleaved.
    """
    layout, samples = replace(config.layout, chirp_threshold=1), config.waveforms[0].samples
    cube, row = first_loops(head, config, layout, _LOOPS), _row_bytes(config)
    if len(cube) < 2 or samples < 4 * _ORDER:
        return 0
    rows = cube.reshape(-1, samples)[:: len(config.receivers) if layout.interleaved else 1]
    into_row = -_first_jump(rows[:_ROWS]) * (row // samples) % row
    return 0 if into_row % layout.group_bytes else into_row


def from_the_first_row(head: bytes, config: RadarConfig) -> bytes:
    """A jump in the middle of each window would count against the true layout."""
    return head[-bytes_into_a_row(head, config) % _row_bytes(config) // 16 * 16 :]


def _row_bytes(config: RadarConfig) -> int:
    chirp = config.layout.chirp_bytes(config.receivers, config.waveforms[0].samples)
    return chirp if config.layout.interleaved else chirp // len(config.receivers)


def frame_bytes(config: RadarConfig) -> int:
    return sum(cube_bytes(config))


def cube_bytes(config: RadarConfig) -> list[int]:
    return [
        config.layout.chirp_bytes(config.receivers, one.samples) * one.slot_count * one.loops
        for one in config.waveforms
    ]


def _first_jump(rows: np.ndarray) -> int:
    """The sample of each row at which linear prediction fails from both sides; 0 if none does."""
    series, samples = (
        (rows - rows.mean()).ravel().astype(np.result_type(rows, float)),
        rows.shape[1],
    )
    if len(rows) < 4:
        return 0

    def errors(values: np.ndarray) -> np.ndarray:
        windows = sliding_window_view(values, _ORDER + 1)
        weights = np.linalg.lstsq(windows[:, :-1], windows[:, -1])[0]
        return np.pad(np.abs(windows[:, -1] - windows[:, :-1] @ weights) ** 2, (_ORDER, 0))

    forward, backward = errors(series), np.roll(errors(series[::-1])[::-1], 1)
    # The median passes over bursts of interference, and lost packets.
    each = (np.median(one.reshape(-1, samples)[1:-1], axis=0) for one in (forward, backward))
    jumps = np.minimum(*each)
    place = int(jumps.argmax())
    usual = max(float(np.median(jumps)), _ROUNDING)
    if jumps[0] > CLEARLY * usual:
        return 0
    # Interference and clipping spoil other samples too. A chirp's start spoils only those after it.
    others = np.roll(jumps, -place)[_ORDER:]
    least = max(CLEARLY, _most_by_chance(len(rows) - 2, samples)) * usual
    return place if jumps[place] > max(least, 2 * others.max(), CLEARLY * others[-1]) else 0


def _most_by_chance(rows: int, samples: int) -> float:
    """How far noise lifts both medians of so many rows at some sample, over their usual level.

    It is worked out for real samples, whose errors scatter most.
    """
    upper_half = (rows + 1) // 2

    def exceeded_with(chance: float) -> float:
        tail = scipy.special.betaincinv(upper_half, rows - upper_half + 1, np.sqrt(chance))
        return float(scipy.special.chdtri(1, tail))

    return exceeded_with(_FALSE_JUMP_RATE / samples) / exceeded_with(0.5)
