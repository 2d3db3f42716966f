"""Draws figures in another process, as matplotlib would hold the gateway's GIL for a second."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import orjson
from anyio import CapacityLimiter, to_process

from estimator.studies import figure
from estimator.studies.figures import ImageFormat
from worker import studies

_ONE_PROCESS = CapacityLimiter(1)


async def draw(nice: int, drawing: Callable[..., bytes], *arguments: Any) -> bytes:
    """`drawing` is one of the three functions below. `nice` lowers the process's priority."""
    return await to_process.run_sync(_drawn, nice, drawing, *arguments, limiter=_ONE_PROCESS)


def of_study(spec: bytes, tally: bytes | None, image_format: ImageFormat) -> bytes:
    return figure(studies.result(spec, tally), image_format)


def of_frame(reply: bytes, image_format: ImageFormat) -> bytes:
    from estimator.radar.figure import cloud_image

    return cloud_image(orjson.loads(reply), image_format)


def of_recording(reply: bytes, image_format: ImageFormat) -> bytes:
    from estimator.recording.figure import recording_image

    return recording_image(orjson.loads(reply), image_format)


def _drawn(nice: int, drawing: Callable[..., bytes], *arguments: Any) -> bytes:
    _lower_priority_once(nice)
    return drawing(*arguments)


@cache
def _lower_priority_once(nice: int) -> None:
    os.nice(nice)
