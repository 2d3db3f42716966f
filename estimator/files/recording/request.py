"""Files and fields, put together as a recording that is ready to estimate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from estimator.errors import InputError
from estimator.files import containers, heimdall, sigmf
from estimator.files.channel_files import in_numbered_order
from estimator.files.files import File, listed
from estimator.files.formats import is_request, read_contents
from estimator.files.geometry import is_stated, stated_sensors, with_positions
from estimator.files.json_files import overlaid, read_fields
from estimator.files.limits import FileLimits
from estimator.files.numpy_files import NPY_MAGIC
from estimator.files.options import ReadOptions
from estimator.files.recording import streams
from estimator.files.recording.streams import Stream
from estimator.files.wav import is_wav
from estimator.recording.estimate import RecordingEstimator
from estimator.recording.result import Recording, RecordingCaveat
from estimator.result import Caveat
from estimator.wire import ArraySpec
from estimator.wire.recording import RecordingSetup

_HEAD = 4096
_OPTIONS_USED = {
    "wav": {"iq_order"},
    "npy": {"layout", "iq_order"},
    "raw": {"layout", "iq_order", "dtype", "shape"},
    "heimdall": {"capture"},
    "sigmf": {"capture"},
}


class RecordingFileRequest(RecordingSetup, ReadOptions):
    """The fields of a recording beside its samples, and how to read the file."""


class Opened(NamedTuple):
    estimator: RecordingEstimator
    setup: RecordingSetup
    """With all that the file said of the array."""
    caveats: list[Caveat]
    tuned_hz: float | None = None

    def answer(self, *extras: str, **keywords: Any) -> Recording:
        result = self.estimator.estimate({*self.setup.include, *extras}, **keywords)
        result.warnings[:0] = map(RecordingCaveat, self.caveats)
        return result


def open_recording(files: Sequence[File], fields: dict[str, Any], limits: FileLimits) -> Opened:
    """`fields` are a request's, and override those in a JSON file among `files`."""
    stored: dict[str, Any] = {}
    data_files = []
    for file in files:
        if not file.data:
            raise file.error("is empty. Save or copy it again.")
        if is_request(File(file.name, file.data[:_HEAD])):
            stored = overlaid(stored, read_fields(_in_memory(file, limits), limits))
        else:
            data_files.append(file)
    if not data_files:
        raise InputError("file", "There are no samples. Give a file of them.")
    given = {name: value for name, value in overlaid(stored, fields).items() if value is not None}
    asked = RecordingFileRequest.model_validate(given)
    if asked.snapshot_count is not None:
        raise InputError("snapshot_count", "A recording is time samples, and no covariance.")
    options = ReadOptions.model_validate(asked.model_dump(include=set(ReadOptions.model_fields)))
    stream = _open(data_files, options, limits, stated_sensors(asked.array), bool(asked.channels))
    rate_hz = asked.sample_rate_hz or stream.rate_hz
    if not rate_hz:
        raise InputError("sample_rate_hz", "The file does not say. Give sample_rate_hz.")
    changes = {
        "array": _placed(asked.array, stream),
        "speed_mps": asked.speed_mps or asked.speed_of_sound_mps,
    }

    def read(start: int, stop: int) -> np.ndarray:
        for file in data_files:
            file.release()
        return stream.samples.read(start, stop)

    samples = replace(stream.samples, read=read)
    setup = asked.model_copy(update=changes)
    estimator, caveats = setup.build(samples, rate_hz, stream.tuned_hz)
    return Opened(estimator, setup, stream.warnings + caveats, stream.tuned_hz)


def _placed(array: ArraySpec, stream: Stream) -> ArraySpec:
    if is_stated(array):
        return array
    return ArraySpec.model_validate(with_positions(array, stream.geometry, stream.warnings))


def _in_memory(file: File, limits: FileLimits) -> File:
    limits.check_unpacked(file, len(file.data))
    return File(file.name, bytes(file.data))


def _streamed_format(files: Sequence[File], options: ReadOptions) -> str | None:
    first = files[0]
    if all(file.data[:4] == heimdall.SYNC_WORD for file in files):
        return "heimdall"
    if len(files) == 1 and is_wav(first):
        return "wav"
    if len(files) == 1 and first.data[:6] == NPY_MAGIC:
        return "npy"
    if len(files) == 1 and options.dtype and first.suffix != ".gz":
        return (
            "raw" if not options.block_length and options.iq_order in (None, "iq", "qi") else None
        )
    is_sigmf = first.suffix == ".sigmf" or any(file.suffix in sigmf.SUFFIXES for file in files)
    return "sigmf" if is_sigmf else None


def _open(
    files: Sequence[File],
    options: ReadOptions,
    limits: FileLimits,
    sensors: int | None,
    is_picked: bool,
) -> Stream:
    """`is_picked` says that the user gave `channels`, so a file may have more than `sensors`."""
    kind, first = _streamed_format(files, options), files[0]
    if kind is None or options.file_format not in (None, kind):
        whole = [_in_memory(file, limits) for file in files]
        return _read_whole(whole, options, limits, sensors, is_picked)
    if kind == "wav":
        stream = streams.open_wav(first, options, sensors, is_picked)
    elif kind == "npy":
        stream = streams.open_npy(first, options)
    elif kind == "raw":
        stream = streams.open_raw(first, options, sensors)
    elif kind == "heimdall":
        stream = streams.open_heimdall(in_numbered_order(files) if files[1:] else files, options)
    else:
        if first.suffix == ".sigmf":
            files = containers.members(_in_memory(first, limits), limits)
        stream = streams.open_sigmf(files, options, limits)
    given = options.model_dump(exclude_none=True, exclude={"file_format", "speed_of_sound_mps"})
    if unused := sorted(given.keys() - _OPTIONS_USED[kind]):
        message = f"This {kind} file has no use for {listed(unused)}."
        stream.warnings.append(Caveat("option_ignored", message))
    return stream


def _read_whole(
    files: list[File],
    options: ReadOptions,
    limits: FileLimits,
    sensors: int | None,
    is_picked: bool,
) -> Stream:
    if len(files) == 1 and options.file_format != "raw":
        plain = containers.decompressed(files[0], limits)
        if plain.data is not files[0].data and _streamed_format([plain], options):
            return _open([plain], options, limits, sensors, is_picked)
    contents = read_contents(files, options, limits, sensors)
    arranged = options.model_copy(update={"layout": contents.layout or options.layout})
    stream = streams.open_matrix(files[0], contents.values, arranged)
    return Stream(stream.samples, None, contents.frequency_hz, contents.geometry, contents.warnings)
