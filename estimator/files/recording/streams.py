"""The formats whose samples can be reached without decoding the rest of the file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from estimator.errors import InputError
from estimator.files import heimdall
from estimator.files.files import File, Geometry, no_geometry
from estimator.files.iq import pair_up
from estimator.files.limits import FileLimits
from estimator.files.numpy_files import LONGEST_HEADER, npy_header
from estimator.files.options import IqOrder, ReadOptions
from estimator.files.sigmf.collection import opened_sigmf
from estimator.files.wav import wav_layout
from estimator.recording.samples import Samples
from estimator.result import Caveat
from estimator.spelling.samples import centred_parts, part_dtype, unsigned_caveats

_PCM, _FLOAT = 1, 3
_SAMPLES_JUDGED = 4096
_ASSUMED_PAIRS = Caveat(
    "reading_assumed",
    "The file has two channels for each sensor, which were read as I, Q, I, Q… Set iq_order to iq "
    "to confirm that, or to qi or halves; or give channels, if they are microphones.",
)


@dataclass(slots=True)
class Stream:
    """A file's samples, and what it says about them."""

    samples: Samples
    rate_hz: float | None = None
    tuned_hz: float | None = None
    geometry: Geometry | InputError | None = None
    warnings: list[Caveat] = field(default_factory=list)


def _decoded(stored: np.ndarray, order: IqOrder) -> np.ndarray:
    """From time × channels, with I and Q along the last axis unless the order is `real`."""
    if stored.dtype.kind == "c":
        return np.ascontiguousarray(stored.T)
    parts = centred_parts(stored)
    if order == "iq":
        parts = np.ascontiguousarray(parts).view(np.result_type(parts, np.complex64))
    elif order != "real":
        parts = pair_up(parts, order)
    return np.ascontiguousarray(parts.reshape(len(parts), -1).T)


def _samples(stored: np.ndarray, order: IqOrder) -> Samples:
    with np.errstate(invalid="ignore"):
        first = _decoded(stored[:1], order)

    def read(start: int, stop: int) -> np.ndarray:
        with np.errstate(invalid="ignore"):  # NaN is refused later, with its channel.
            return _decoded(stored[start:stop], order)

    return Samples(len(first), len(stored), first.dtype.kind != "c", read)


def _joined(pieces: Sequence[Samples], factors: Sequence[complex] = ()) -> Samples:
    """One after another in time, each multiplied by its factor."""
    edges = np.cumsum([0, *(piece.length for piece in pieces)])

    def read(start: int, stop: int) -> np.ndarray:
        parts = []
        for at in range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop)):
            part = pieces[at].read(max(start - edges[at], 0), stop - edges[at])
            parts.append(part * factors[at] if factors else part)
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    return Samples(pieces[0].channels, int(edges[-1]), pieces[0].is_real, read)


def open_wav(file: File, options: ReadOptions, sensors: int | None, is_picked: bool) -> Stream:
    with file.parsed_as("an uncompressed WAV file"):
        (tag, channels, rate, _, stride), start, size, warnings = wav_layout(file)
        width, spare = divmod(stride, channels)
        if spare or (tag, width) not in [
            *((_PCM, n) for n in (1, 2, 3, 4)),
            (_FLOAT, 4),
            (_FLOAT, 8),
        ]:
            raise ValueError(f"its format is {tag}, with {width} bytes a sample")
    if not (size // stride and rate):
        raise file.error("has a header and no samples.")
    is_big = file.data[:4] == b"RIFX"
    kind = "f" if tag == _FLOAT else "u" if width == 1 else "i"
    dtype = f"{'>' if is_big else '<'}{kind}{4 if width == 3 else width}"
    # Three bytes are read with the one before them, which lies below their last bit.
    start -= width == 3 and not is_big
    length = size // stride - (width == 3 and is_big)
    stored = np.ndarray((length, channels), dtype, file.data, start, (stride, width))
    if options.iq_order is None and channels == 2 * (sensors or 0) and not is_picked:
        return Stream(_samples(stored, "iq"), rate, warnings=[*warnings, _ASSUMED_PAIRS])
    samples = _samples(_paired(file, stored, options.iq_order), options.iq_order or "real")
    return Stream(samples if width != 3 else _to_24_bits(samples), rate, warnings=warnings)


def _to_24_bits(samples: Samples) -> Samples:
    def read(start: int, stop: int) -> np.ndarray:
        values = samples.read(start, stop) / 256
        return np.floor(values) if samples.is_real else values

    return Samples(samples.channels, samples.length, samples.is_real, read)


def _paired(file: File, stored: np.ndarray, order: IqOrder | None) -> np.ndarray:
    if order == "rows" or (order not in (None, "real") and stored.shape[-1] % 2):
        raise file.error(f"does not divide into I and Q as {order}.", "iq_order")
    return stored


def open_matrix(file: File, values: np.ndarray, options: ReadOptions) -> Stream:
    """Without a `layout`, time runs along the longer axis. A third axis holds I and Q."""
    is_paired = values.ndim == 3 and values.shape[2] == 2 and values.dtype.kind != "c"
    if values.dtype.kind not in "fiuc" or not values.size or not (values.ndim == 2 or is_paired):
        raise file.error(f"holds shape {values.shape}. Give numbers, as channels by time.")
    is_tall = values.shape[0] > values.shape[1]
    stored = (
        values
        if options.layout == "time_first" or (is_tall and not options.layout)
        else values.swapaxes(0, 1)
    )
    order = options.iq_order or ("iq" if is_paired else "real")
    if not is_paired and stored is not values and order != "real" and values.dtype.kind != "c":
        rows = pair_up(centred_parts(values), order)
        return Stream(Samples.of(rows))
    return Stream(
        _samples(stored if values.dtype.kind == "c" else _paired(file, stored, order), order)
    )


def open_npy(file: File, options: ReadOptions) -> Stream:
    with file.parsed_as("a NumPy file"):
        shape, order, dtype, start = npy_header(file.data[:LONGEST_HEADER])
        values = np.frombuffer(file.data, dtype, math.prod(shape), start).reshape(
            shape, order=order
        )
    return open_matrix(file, values, options)


def open_raw(file: File, options: ReadOptions, sensors: int | None) -> Stream:
    assert options.dtype
    part, parts = part_dtype(options.dtype), 1 if options.dtype.startswith("r") else 2
    if options.layout is None:
        raise file.error(
            "does not say how its samples are ordered. Set layout to time_first if each instant "
            "has a sample from every channel, or to sensors_first if one channel's all come first.",
            "layout",
        )
    is_interleaved = options.layout == "time_first"
    channels = options.shape[-is_interleaved] if options.shape else sensors
    if channels is None:
        raise no_geometry()
    length, spare = divmod(len(file.data), channels * parts * part.itemsize)
    if spare or (
        len(options.shape or ()) == 2 and math.prod(options.shape or ()) != channels * length
    ):
        raise file.error(
            f"holds {len(file.data):,} bytes, which do not fit {channels} channels of "
            f"{options.dtype}. It is truncated, or dtype or shape is wrong."
        )
    flat = np.frombuffer(file.data, part)
    stored = (
        flat.reshape(length, channels, parts)
        if is_interleaved
        else flat.reshape(channels, length, parts).swapaxes(0, 1)
    )
    samples = _samples(stored, "real" if parts == 1 else options.iq_order or "iq")
    return Stream(samples, warnings=list(unsigned_caveats(flat[:_SAMPLES_JUDGED])))


def open_heimdall(files: Sequence[File], options: ReadOptions) -> Stream:
    frames, caveats = heimdall.usable_frames(files, options)
    samples = _joined([Samples.of(frame.samples) for frame in frames])
    rate, tuned = frames[0].sample_rate_hz or None, frames[0].frequency_hz or None
    return Stream(samples, rate, tuned, warnings=caveats)


def open_sigmf(files: Sequence[File], options: ReadOptions, limits: FileLimits) -> Stream:
    recordings, segments, geometry, tuned_hz = opened_sigmf(
        files, options, limits, may_be_real=True
    )
    rows, caveats = [], list[Caveat]()
    for recording, spans in zip(recordings, segments, strict=True):
        recording.check_hash()
        datatype = recording.metadata.globals.datatype.strip().lower()
        part, pieces, factors = part_dtype(datatype), [], []
        for span in (span for span in spans if span.stop > span.start):
            flat = np.frombuffer(
                recording.dataset.data, part, (span.stop - span.start) // part.itemsize, span.start
            )
            stored = flat.reshape(-1, recording.instant_bytes // part.itemsize)
            pieces.append(_samples(stored, "real" if datatype.startswith("r") else "iq"))
            factors.append(complex(np.exp(-1j * np.radians(span.capture.phase_offset))))
            caveats = caveats or list(unsigned_caveats(flat[:_SAMPLES_JUDGED]))
        rows.append(_joined(pieces, () if pieces[0].is_real or set(factors) == {1} else factors))
    samples = Samples(
        sum(row.channels for row in rows),
        rows[0].length,
        all(row.is_real for row in rows),
        lambda start, stop: np.vstack([row.read(start, stop) for row in rows]),
    )
    return Stream(samples, recordings[0].metadata.globals.sample_rate, tuned_hz, geometry, caveats)
