"""A radar's capture as a job: each chunk has a few frames of its own, and their points."""

import io
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
import orjson

from estimator import Caveat, InputError
from estimator.numerics.allowance import seconds_left
from estimator.radar.capture import Schedule, frame_reply
from estimator.radar.cube import CubeEstimator
from estimator.wire.cube import CubeSetup
from worker.store import NewJob, digest

_FORMAT, _WITH_SUBFRAMES = 1, 2
"""The second adds `other_setups`, and has each frame of a chunk in an array of its own."""
_MOST_CHUNK_SAMPLES = 1 << 20
"""Redis serves nobody else while it takes a chunk in."""


def plan(
    setups: Sequence[CubeSetup],
    schedule: Schedule,
    reading: dict[str, Any],
    warnings: Sequence[Caveat],
    frames: Iterable[tuple[int, np.ndarray, list[Caveat]]],
    frame_samples: int,
    frame_seconds: float,
    chunk_seconds: float,
) -> NewJob:
    first, *others = (setup.model_dump(mode="json", exclude_unset=True) for setup in setups)
    spec = orjson.dumps(
        {
            "format": _WITH_SUBFRAMES if others else _FORMAT,
            "setup": first,
            "other_setups": others,
            "schedule": schedule,
            "reading": reading,
            "warnings": [warning.to_dict() for warning in warnings],
        }
    )
    each = max(1, min(int(chunk_seconds / frame_seconds), _MOST_CHUNK_SAMPLES // frame_samples))
    waiting, inputs, total = iter(frames), list[bytes](), 0
    while some := list(islice(waiting, each)):
        notes = [[frame, [caveat.to_dict() for caveat in caveats]] for frame, _, caveats in some]
        data = io.BytesIO()
        data.write(orjson.dumps({"is_first": not inputs, "frames": notes}) + b"\n")
        cubes = [cube for _, cube, _ in some]
        # Subframes may differ in shape, so then each is saved by itself.
        for stack in [[cube] for cube in cubes] if others else [cubes]:
            np.save(data, np.array(stack), allow_pickle=False)
        inputs.append(data.getvalue())
        total += len(some)
    return NewJob(
        kind="capture",
        spec=spec,
        total=total,
        chunks=len(inputs),
        expected_seconds=total * frame_seconds,
        fingerprint=digest(spec, *inputs),
        inputs=inputs,
    )


def run(spec: bytes, data: bytes) -> tuple[int, bytes]:
    """The number of frames in the chunk, and its output: a line of JSON for each.

    The capture's first frame always has its range-Doppler map, for the figure.
    """
    schedule, modes = _prepared(spec)
    stream = io.BytesIO(data)
    chunk, lines = orjson.loads(stream.readline()), list[bytes]()
    seconds = seconds_left()
    seconds_each = seconds and seconds / len(chunk["frames"])
    cubes: list[np.ndarray] = []
    while len(cubes) < len(chunk["frames"]):
        cubes += list(np.load(stream))
    for (frame, caveats), cube in zip(chunk["frames"], cubes, strict=True):
        setup, estimator = modes[schedule.mode_of(frame)]
        is_first = chunk["is_first"] and not lines
        include: Any = setup.include + (("range_doppler",) if is_first else ())
        doubts = [Caveat(**caveat) for caveat in caveats]
        reply = frame_reply(estimator, frame, cube, doubts, include, lambda _: seconds_each)
        lines.append(orjson.dumps(reply | schedule.stamp(frame)))
    return len(lines), b"\n".join(lines)


def warnings_of(spec: bytes) -> list[dict[str, Any]]:
    return orjson.loads(spec)["warnings"]


def reading_of(spec: bytes) -> dict[str, Any] | None:
    """None for a job that an earlier release stored."""
    return orjson.loads(spec).get("reading")


@lru_cache(maxsize=2)
def _prepared(spec: bytes) -> tuple[Schedule, list[tuple[CubeSetup, CubeEstimator]]]:
    stored = orjson.loads(spec)
    if stored["format"] not in (_FORMAT, _WITH_SUBFRAMES):
        raise InputError(
            "format", f"This capture is in format {stored['format']}. Upgrade the workers."
        )
    setups = map(CubeSetup.model_validate, [stored["setup"], *stored.get("other_setups", ())])
    return Schedule(**stored.get("schedule", {})), [(setup, setup.build()) for setup in setups]
