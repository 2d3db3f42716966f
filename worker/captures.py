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
from estimator.radar.capture import frame_reply
from estimator.radar.cube import CubeEstimator
from estimator.wire.cube import CubeSetup
from worker.store import NewJob, digest

_FORMAT = 1
_MOST_CHUNK_SAMPLES = 1 << 20
"""Redis serves nobody else while it takes a chunk in."""


def plan(
    setup: CubeSetup,
    warnings: Sequence[Caveat],
    frames: Iterable[tuple[int, np.ndarray, list[Caveat]]],
    frame_samples: int,
    frame_seconds: float,
    chunk_seconds: float,
) -> NewJob:
    spec = orjson.dumps(
        {
            "format": _FORMAT,
            "setup": setup.model_dump(mode="json", exclude_unset=True),
            "warnings": [warning.to_dict() for warning in warnings],
        }
    )
    each = max(1, min(int(chunk_seconds / frame_seconds), _MOST_CHUNK_SAMPLES // frame_samples))
    waiting, inputs, total = iter(frames), list[bytes](), 0
    while some := list(islice(waiting, each)):
        notes = [[frame, [caveat.to_dict() for caveat in caveats]] for frame, _, caveats in some]
        data = io.BytesIO()
        data.write(orjson.dumps({"is_first": not inputs, "frames": notes}) + b"\n")
        np.save(data, np.array([cube for _, cube, _ in some]), allow_pickle=False)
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
    setup, estimator = _prepared(spec)
    stream = io.BytesIO(data)
    chunk, lines = orjson.loads(stream.readline()), list[bytes]()
    each = (seconds := seconds_left()) and seconds / len(chunk["frames"])
    for (frame, caveats), cube in zip(chunk["frames"], np.load(stream), strict=True):
        include: Any = ("range_doppler",) if chunk["is_first"] and not lines else setup.include
        doubts = [Caveat(**caveat) for caveat in caveats]
        lines.append(
            orjson.dumps(frame_reply(estimator, frame, cube, doubts, include, lambda _: each))
        )
    return len(lines), b"\n".join(lines)


def warnings_of(spec: bytes) -> list[dict[str, Any]]:
    return orjson.loads(spec)["warnings"]


@lru_cache(maxsize=2)
def _prepared(spec: bytes) -> tuple[CubeSetup, CubeEstimator]:
    stored = orjson.loads(spec)
    if stored["format"] != _FORMAT:
        raise InputError(
            "format", f"This capture is in format {stored['format']}. Upgrade the workers."
        )
    setup = CubeSetup.model_validate(stored["setup"])
    return setup, setup.build()
