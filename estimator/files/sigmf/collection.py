"""The recordings among a set of files, put side by side as the channels of one array."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from pathlib import PurePosixPath

import numpy as np

from estimator.errors import InputError
from estimator.files.files import Contents, File, Geometry, listed, quoted
from estimator.files.limits import FileLimits
from estimator.files.options import ReadOptions
from estimator.files.sigmf.geometry import placed
from estimator.files.sigmf.metadata import (
    MOST_CAPTURES,
    Collection,
    CollectionFile,
    Metadata,
    Point,
    parse,
    too_many,
)
from estimator.files.sigmf.recording import Recording, Segment, has_hash
from estimator.files.sigmf.truth import stated_truth

_META, _DATA, _COLLECTION = SUFFIXES = (".sigmf-meta", ".sigmf-data", ".sigmf-collection")
_CARRIER_TOLERANCE = 1e-4
_Source = tuple[File, Collection] | None
"""The collection file, if there is one, and what it says."""


def companion_names(file: File, limits: FileLimits) -> list[str]:
    """The names of the files that this one needs beside it, without any folder."""
    if file.suffix == _DATA:
        return [file.path.stem + _META]
    if file.suffix == _META:
        return [_dataset_name(file, parse(file, Metadata, limits))]
    if file.suffix == _COLLECTION:
        return [
            _meta_name(part.name) for part in parse(file, CollectionFile, limits).collection.streams
        ]
    return []


def read_sigmf(files: Sequence[File], options: ReadOptions, limits: FileLimits) -> Contents:
    recordings, segments, geometry, carrier_hz = opened_sigmf(files, options, limits)
    channels = sum(recording.channels for recording in recordings)
    limits.check_shape(recordings[0].dataset, [channels, _common_length(recordings, segments)])
    rows, caveats = zip(*map(Recording.samples, recordings, segments), strict=True)
    return Contents(
        np.vstack(rows),
        "sensors_first",
        is_decoded=True,
        geometry=geometry,
        frequency_hz=carrier_hz,
        truth=partial(stated_truth, recordings, segments),
        warnings=list(next(filter(None, caveats), ())),
    )


def opened_sigmf(
    files: Sequence[File], options: ReadOptions, limits: FileLimits, *, may_be_real: bool = False
) -> tuple[list[Recording], list[list[Segment]], Geometry | InputError | None, float | None]:
    """With no sample decoded: the recordings, their segments, the geometry and the carrier."""
    collection = _collection(files, limits)
    found = _in_channel_order(_recordings(files, collection, limits), collection)
    recordings = [replace(recording, may_be_real=may_be_real) for recording in found]
    segments = [recording.segments(options.capture) for recording in recordings]
    _common_length(recordings, segments)
    return recordings, segments, _positions(recordings, segments, collection), _carrier(segments)


def _base_name(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name


def _meta_name(stream: str) -> str:
    return _base_name(stream).removesuffix(_META) + _META


def _dataset_name(file: File, metadata: Metadata) -> str:
    return _base_name(metadata.globals.dataset or file.path.stem + _DATA)


def _companion(files: Sequence[File], owner: File, name: str) -> File:
    found = [file for file in files if file.path.name.casefold() == name.casefold()]
    if len(found) > 1:
        found = [file for file in found if file.path == owner.path.parent / name] or found
    if len(found) != 1:
        state = "is there more than once" if found else "is missing"
        raise owner.error(f"needs {quoted(name)}, which {state}. Give the two together, once each.")
    return found[0]


def _collection(files: Sequence[File], limits: FileLimits) -> _Source:
    found = [file for file in files if file.suffix == _COLLECTION]
    if len(found) > 1:
        raise found[1].error("is a second SigMF collection. Give one at a time.")
    return (found[0], parse(found[0], CollectionFile, limits).collection) if found else None


def _metadata_files(files: Sequence[File], source: _Source) -> list[File]:
    if source is None:
        for dataset in (file for file in files if file.suffix == _DATA):
            _companion(files, dataset, dataset.path.stem + _META)
        return [file for file in files if file.suffix == _META]
    owner, collection = source
    found = [_companion(files, owner, _meta_name(stream.name)) for stream in collection.streams]
    if len(set(map(id, found))) < len(found):
        raise owner.error("lists a recording twice. List each channel once.")
    for file, stream in zip(found, collection.streams, strict=True):
        if stream.hash and not has_hash(file, stream.hash):
            raise file.error(
                f"is not the file whose hash {quoted(owner.name)} lists. If you edited it, "
                "update or remove that hash."
            )
    return found


def _recordings(files: Sequence[File], source: _Source, limits: FileLimits) -> list[Recording]:
    recordings, captures = [], 0
    for file in _metadata_files(files, source):
        metadata = parse(file, Metadata, limits)
        captures += max(1, len(metadata.captures))
        if captures > MOST_CAPTURES:
            raise too_many(file, "captures")
        dataset = _companion(files, file, _dataset_name(file, metadata))
        recordings.append(Recording(file, metadata, dataset))
    if not recordings:
        raise InputError("file", f"There is no {_META} file. Give it with its {_DATA} file.")
    return recordings


def _channel_indices(recordings: list[Recording]) -> list[int]:
    """Each recording's first channel; empty unless each states one of its own."""
    stated = (recording.metadata.globals.channel_index for recording in recordings)
    indices = [index for index in stated if index is not None]
    return indices if len(set(indices)) == len(recordings) else []


def _in_channel_order(recordings: list[Recording], source: _Source) -> list[Recording]:
    if indices := _channel_indices(recordings):
        return [recordings[at] for at in np.argsort(indices)]
    if source is None and len(recordings) > 1:
        raise InputError(
            "file",
            f"Nothing says in which order the {len(recordings)} SigMF recordings lie on the array. "
            f"Add their {_COLLECTION} file, or a spatial:channel_index to each.",
        )
    return recordings


def _common_length(recordings: list[Recording], segments: list[list[Segment]]) -> int:
    lengths = [
        sum(part.stop - part.start for part in parts) // recording.instant_bytes
        for recording, parts in zip(recordings, segments, strict=True)
    ]
    if min(lengths) != max(lengths) or not lengths[0]:
        raise recordings[lengths.index(min(lengths))].dataset.error(
            f"is truncated: it has {min(lengths):,} samples, and the longest channel "
            f"{max(lengths):,}. Every channel needs the same number, and at least one."
        )
    if len({recording.metadata.globals.sample_rate for recording in recordings} - {None}) > 1:
        raise InputError("file", "The recordings differ in core:sample_rate. Give coherent ones.")
    return lengths[0]


def _carrier(segments: list[list[Segment]]) -> float | None:
    tunings = sorted({part.capture.frequency or 0 for parts in segments for part in parts} - {0})
    if tunings and tunings[-1] - tunings[0] > _CARRIER_TOLERANCE * abs(tunings[-1]):
        raise InputError(
            "capture",
            f"The captures differ in core:frequency: {listed([f'{hz:g}' for hz in tunings])} Hz. "
            "Set capture to the one to read; all its channels must share a carrier.",
        )
    return tunings[0] if tunings else None


def _positions(
    recordings: list[Recording],
    segments: list[list[Segment]],
    source: _Source,
) -> Geometry | InputError | None:
    *firsts, total = accumulate((recording.channels for recording in recordings), initial=0)
    firsts = _channel_indices(recordings) or firsts
    points: list[Point | None] = []
    for recording, parts, first in zip(recordings, segments, firsts, strict=True):
        stated = [part.capture.geometry for part in parts if part.capture.geometry]
        if any(geometry != stated[0] for geometry in stated):
            return InputError("capture", "The captures differ in geometry. Set capture to one.")
        geometry = stated[0] if stated else (source and source[1].geometry) or []
        if not (stated and len(geometry) == recording.channels):
            whole = recording.metadata.globals.num_elements or total
            geometry = geometry[first : first + recording.channels] * (len(geometry) == whole)
        points += geometry if len(geometry) == recording.channels else [None] * recording.channels
    return placed(points) if any(points) else None
