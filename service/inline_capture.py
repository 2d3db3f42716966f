"""A capture that is answered at once: admitted or refused before its frames are worked on."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from estimator import Caveat, InputError
from estimator.files.capture import Capture, Mode
from estimator.radar.capture import frame_reply
from estimator.radar.detections import Detections
from service.limits import Limits

_FRAMES_TRIED = 6
_OVERRUN = 2
"""How far past its budget a capture may run, if it is busier than the frames that were tried."""


def admitted_frames(capture: Capture, limits: Limits) -> Iterator[dict[str, Any]]:
    """Each frame's reply. If it has to stop early, the last one says where to go on from."""
    counts = capture.frames_by_mode()
    # A frame's floor is its cost with no targets: the FFTs and the detector.
    floors = {mode: mode.estimator.expected_seconds(mode.shape) for mode in counts}
    floor = sum(count * floors[mode] for mode, count in counts.items())
    budget = 0.0
    for mode in counts:
        included = mode.estimator.included_values(mode.shape, mode.setup.include)
        limits.check_maps(len(capture.wanted) * included)
        budget = limits.admit_cubes(mode.estimator, mode.shape, floor)
    if len(capture.wanted) == 1:
        return _replies(capture, limits, budget - floor, overrun=None)
    tried: dict[Mode, list[float]] = {mode: [] for mode in counts}
    for mode, cube in capture.spread_cubes(_FRAMES_TRIED):
        seconds = floors[mode]
        with suppress(InputError):  # Such a frame says so itself, when its turn comes.
            seconds = mode.estimator.expected_seconds(mode.shape, mode.estimator.detect(cube))
        tried[mode].append(seconds)
        limits.admit_cubes(mode.estimator, mode.shape, sum(map(sum, tried.values())))
    # Frames that were not tried count as the quietest that was, so no capture that fits is refused.
    expected = sum(
        sum(some) + (counts[mode] - len(some)) * min(some, default=floors[mode])
        for mode, some in tried.items()
    )
    limits.admit_cubes(mode.estimator, mode.shape, expected)
    return _replies(capture, limits, (budget - floor) / len(capture.wanted), _OVERRUN)


def _replies(
    capture: Capture, limits: Limits, seconds_each: float, overrun: float | None
) -> Iterator[dict[str, Any]]:
    """Past `overrun` times the limit it stops with a warning; with None it refuses at the limit."""
    spent = 0.0

    def account(mode: Mode, found: Detections) -> float:
        nonlocal spent
        spent += mode.estimator.expected_seconds(mode.shape, found)
        limits.admit_cubes(mode.estimator, mode.shape, spent / (overrun or 1))
        return seconds_each

    for frame, cube, caveats in capture.frames():
        mode, stamp = capture.mode_of(frame), capture.schedule.stamp(frame)
        estimator, include = mode.estimator, mode.setup.include
        try:
            yield (
                frame_reply(estimator, frame, cube, caveats, include, partial(account, mode))
                | stamp
            )
        except InputError as error:
            if error.field != "cube" or overrun is None:
                raise
            message = (
                f"The time for one request ran out, so frame {frame:,} and those after it have no "
                f"points. Ask again with first_frame {frame}, or use POST /v1/captures."
            )
            stop = Caveat("not_converged", message, "frames_left_out")
            yield frame_reply(estimator, frame, 0 * cube, [stop], include) | stamp
            return
