"""A long recording as a job: its channels are surveyed once, and each chunk has a few blocks."""

import base64
import io
import math
import time
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import orjson

from estimator import Caveat, InputError
from estimator.files.recording.request import Opened
from estimator.numerics.allowance import seconds_left
from estimator.recording import band, spectrogram
from estimator.recording.channels import Channels
from estimator.recording.estimate import RecordingEstimator
from estimator.recording.result import RecordingCaveat, Spectrogram
from estimator.recording.samples import VALUES_AT_ONCE, Samples
from estimator.wire.recording import RecordingSetup
from worker.store import NewJob

_FORMAT = 1
_MOST_CHUNK_SAMPLES = 1 << 20
"""Unless one block has more. Redis serves nobody else while it takes a chunk in."""
_OF_CHANNELS = ("kept", "cure", "levels", "noise", "floor", "lines")
Reply = dict[str, Any]


def plan(opened: Opened, fingerprint: str, chunk_seconds: float) -> NewJob:
    """All the samples are read here, so any that is not a number is refused at once."""
    estimator, samples = opened.estimator, opened.estimator.samples
    channels, blocks = estimator.survey(), estimator.blocks
    empty = estimator.estimate_blocks(channels, range(0))
    empty.warnings[:0] = map(RecordingCaveat, opened.caveats)
    fields = RecordingSetup.model_fields.keys() - {"channels"}  # They are picked already.
    spec = {
        "format": _FORMAT,
        "setup": opened.setup.model_dump(mode="json", include=fields, exclude_unset=True),
        "samples": {"channels": samples.channels, "length": samples.length},
        "is_real": samples.is_real,
        "rate_hz": estimator.rate_hz,
        "tuned_hz": opened.tuned_hz,
        "survey": _packed_survey(channels),
        "empty": replace(empty, blocks={}, elapsed_ms=0.0).to_dict(),
    }
    by_time = chunk_seconds / estimator.expected_seconds * len(blocks)
    each = max(1, int(min(by_time, _MOST_CHUNK_SAMPLES / estimator.block_samples)))
    inputs = [_chunk(estimator, blocks[first : first + each]) for first in blocks[::each]]
    return NewJob(
        kind="recording",
        spec=orjson.dumps(spec),
        total=len(blocks),
        chunks=len(inputs),
        expected_seconds=estimator.expected_seconds,
        fingerprint=fingerprint,
        inputs=inputs,
    )


def _chunk(estimator: RecordingEstimator, blocks: range) -> bytes:
    """A line of JSON, and then the blocks' samples as a few NumPy arrays, in order of time."""
    samples, data = estimator.samples, io.BytesIO()
    start, stop = estimator.edges[[blocks.start, blocks.stop]].tolist()
    step = max(VALUES_AT_ONCE // samples.channels, 1)
    starts = range(start, stop, step)
    head = {"blocks": [blocks.start, blocks.stop], "start": start, "arrays": len(starts)}
    data.write(orjson.dumps(head, option=orjson.OPT_APPEND_NEWLINE))
    for first in starts:
        np.save(data, _compact(samples.checked(first, min(first + step, stop))))
    return data.getvalue()


def _compact(values: np.ndarray) -> np.ndarray:
    """I and Q side by side, in the smallest type that loses nothing: most samples had 16 bits."""
    parts = np.ascontiguousarray(values).view(values.real.dtype)
    for dtype in (np.int16, np.float16, np.float32):
        with np.errstate(invalid="ignore", over="ignore"):
            if np.array_equal(smaller := parts.astype(dtype), parts):
                return smaller
    return parts.astype(float)


def _packed_survey(channels: Channels) -> dict[str, Any]:
    named = {name: getattr(channels, name) for name in _OF_CHANNELS}
    arrays = io.BytesIO()
    np.savez_compressed(arrays, **{name: one for name, one in named.items() if one is not None})
    return {
        "arrays": base64.b64encode(arrays.getvalue()).decode(),
        "unit": channels.unit,
        "warnings": [caveat.to_dict() for caveat in channels.caveats],
    }


def run(spec: bytes, data: bytes) -> tuple[int, bytes]:
    """The number of blocks in the chunk, and its output: their reply, without `blocks`."""
    stored, stream = _opened(spec), io.BytesIO(data)
    head = orjson.loads(stream.readline())
    parts = np.hstack([np.load(stream) for _ in range(head["arrays"])])

    def read(start: int, stop: int) -> np.ndarray:
        each = 1 if stored["is_real"] else 2
        values = parts[:, each * (start - head["start"]) : each * (stop - head["start"])]
        values = values.astype(np.result_type(values, np.float32))
        return values if stored["is_real"] else values.view(np.result_type(values, np.complex64))

    setup = RecordingSetup.model_validate(stored["setup"])
    samples = Samples(**stored["samples"], is_real=stored["is_real"], read=read)
    estimator, _ = setup.build(samples, stored["rate_hz"], stored["tuned_hz"])
    blocks, deadline = range(*head["blocks"]), time.thread_time() + (seconds_left() or math.inf)
    channels = _unpacked_survey(stored["survey"], estimator)
    part = estimator.estimate_blocks(channels, blocks, bool(setup.include), deadline=deadline)
    reply = replace(part, blocks={}).to_dict()
    if part.spectrogram:
        reply["spectrogram"]["windows"] = part.spectrogram.windows.tolist()
    return len(blocks), orjson.dumps(reply)


def _unpacked_survey(survey: dict[str, Any], estimator: RecordingEstimator) -> Channels:
    with np.load(io.BytesIO(base64.b64decode(survey["arrays"]))) as stored:
        arrays: dict[str, Any] = {name: stored.get(name) for name in _OF_CHANNELS}
    kept, sensors = arrays["kept"], estimator.sensors
    caveats = [Caveat(**one) for one in survey["warnings"]]
    sensors = sensors if kept.all() else sensors.only(kept)
    return Channels(sensors, unit=survey["unit"], caveats=caveats, **arrays)


def result(spec: bytes, outputs: Iterable[bytes]) -> Reply:
    """A recording's reply. It lists every block, and the points of those that are done."""
    stored = _opened(spec)
    reply, rate_hz = orjson.loads(spec)["empty"], stored["rate_hz"]
    warnings = {_kind(one): one for one in reply["warnings"]}
    pictures = []
    for part in map(orjson.loads, outputs):
        for table in ("points", "candidates"):
            for name, values in part[table].items():
                reply[table][name] += values
        for one in part["warnings"]:
            if (known := warnings.setdefault(_kind(one), one)) is not one:
                known["blocks"] += one["blocks"]
        reply["elapsed_ms"] += part["elapsed_ms"]
        if (picture := part.get("spectrogram")) and picture["time_s"]:
            pictures.append(Spectrogram(**{name: np.array(one) for name, one in picture.items()}))
    block_seconds = stored["setup"].get("block_seconds")
    edges = band.block_edges(stored["samples"]["length"], rate_hz, block_seconds)
    reply["blocks"] = {name: one.tolist() for name, one in band.block_times(edges, rate_hz).items()}
    reply["warnings"] = list(warnings.values())
    return reply | ({"spectrogram": spectrogram.joined(pictures).to_dict()} if pictures else {})


def _kind(warning: Reply) -> tuple[Any, ...]:
    """Equal for warnings that are listed as one: those about blocks if they have the same cause,
    and those about the whole recording, which every chunk repeats, if they have the same text."""
    if warning["blocks"]:
        return warning["code"], warning.get("cause"), warning["cured"]
    return (warning["message"],)


@lru_cache(maxsize=2)
def _opened(spec: bytes) -> dict[str, Any]:
    stored: dict[str, Any] = orjson.loads(spec)
    if stored["format"] != _FORMAT:
        raise InputError(
            "format", f"This recording is in format {stored['format']}. Upgrade the service."
        )
    return stored
