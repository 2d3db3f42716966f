"""Cubes in .npy, .npz, .mat and HDF5 files: one, or a frame after frame of them."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from estimator.array.geometry import Array
from estimator.errors import InputError
from estimator.files.capture.sources import Frames, Source
from estimator.files.limits import FileLimits
from estimator.files.matlab import read_mat
from estimator.files.numpy_files import (
    LONGEST_HEADER,
    NPY_MAGIC,
    choose_variable,
    npy_header,
    read_npz,
)
from estimator.files.options import ReadOptions
from estimator.result import Caveat
from estimator.wire import unsigned_caveats

AxisName = Literal[
    "frames", "loops", "chirps", "channels", "transmitters", "receivers", "samples", "iq"
]
_ORDER = get_args(AxisName)
_LAYOUTS = ({"loops", "channels"}, {"loops", "transmitters", "receivers"}, {"chirps", "receivers"})
_ZIP, _HDF5, _MAT = b"PK\x03\x04", b"\x89HDF\r\n\x1a\n", b"MATLAB "
_MOST_SAMPLES_AT_ONCE = 1 << 24
_PAGE_BYTES = 4096


@dataclass(frozen=True, slots=True)
class _Stored:
    shape: tuple[int, ...]
    is_complex: bool
    part: Callable[[int, slice], np.ndarray]
    """Gives what lies in a span of an axis."""
    runs: tuple[int, ...] = ()
    """For each axis, how many neighbouring indices cost no more to read than one of them."""


def holds_an_array(source: Source) -> bool:
    is_named = source.label.suffix in (".npy", ".npz", ".mat", ".h5", ".hdf5")
    return is_named or source.read(0, 8).startswith((NPY_MAGIC, _HDF5, _MAT))


def holds_cubes(source: Source) -> bool:
    """Whether a .npy has three axes beside any for I and Q. Other formats are not looked into."""
    if not source.read(0, 8).startswith(NPY_MAGIC):
        return False
    with source.label.parsed_as("a .npy file"):
        return sum(size > 2 for size in _npy(source).shape) >= 3


class CubeFile:
    def __init__(
        self,
        source: Source,
        variable: str | None,
        axes: Sequence[str] | None,
        array: Array,
        limits: FileLimits,
        slot_count: int | None = None,
    ) -> None:
        """With `slot_count`, the channels stay in the order of recording."""
        self._source, self._stored = source, _open(source, variable, limits)
        self._axes = _named_axes(self._stored, axes, source)
        sizes = dict(zip(self._axes, self._stored.shape, strict=True))
        self.count, self.warnings = sizes.get("frames", 1), list[Caveat]()
        self._order: Any = slice(None)
        channels = math.prod(sizes.get(name, 1) for name in _ORDER[3:6])
        if "chirps" in sizes:
            is_reordered, slot_count = slot_count is None, slot_count or array.slot_count
            if sizes["chirps"] % slot_count or channels * slot_count != array.size:
                raise source.label.error(
                    f"has {sizes['chirps']} chirps of {channels} receivers, which are not whole "
                    f"loops of {slot_count} slots and {array.size} channels. "
                    "Check the array's slots."
                )
            sizes["loops"], channels = sizes["chirps"] // slot_count, array.size
            if is_reordered and array.slots is not None:
                self._order = np.argsort(np.argsort(array.slots, kind="stable"))
        self.shape = sizes["loops"], channels, sizes["samples"]
        self.layout = " × ".join(self._axes)

    def frames(self, wanted: range) -> Frames:
        within = [name for name in self._axes if name != "frames"]
        order = [within.index(name) for name in _ORDER if name in within]
        for stored in self._as_stored(wanted):
            values = stored.transpose(order)
            cube = values.reshape(*self.shape, *[2] * ("iq" in within))[:, self._order]
            yield _with_signs(cube)

    def _as_stored(self, wanted: range) -> Iterator[np.ndarray]:
        """Frames that share compressed chunks, or pages of the disk, are read together."""
        if "frames" not in self._axes:
            yield self._read(0, slice(None))
            return
        axis = self._axes.index("frames")
        run = self._stored.runs[axis] if self._stored.runs else 1
        run = max(1, min(run, _MOST_SAMPLES_AT_ONCE // math.prod(self.shape)))
        for _, group in groupby(wanted, lambda frame: frame // run):
            frames = list(group)
            block = self._read(axis, slice(frames[0], frames[-1] + 1))
            for frame in frames:
                yield block.take(frame - frames[0], axis)

    def _read(self, axis: int, span: slice) -> np.ndarray:
        with self._source.label.parsed_as("an array file"):
            return self._stored.part(axis, span)


def _with_signs(cube: np.ndarray) -> tuple[np.ndarray, list[Caveat]]:
    """Signed counts that were read as unsigned, as OpenRadar's samples were, get their signs."""
    if not (doubts := list(unsigned_caveats(cube[0]))):
        return cube, []
    parts = np.stack([cube.real, cube.imag], axis=-1) if cube.dtype.kind == "c" else cube
    if not (parts.min() >= 0 and parts.max() < 2**32):
        return cube, doubts
    full = 2 ** int(parts.max()).bit_length()
    signed = np.where(parts >= full // 2, parts - np.float64(full), parts)
    message = f"Signed samples were stored as unsigned, so {full:,} was taken off the upper half."
    return signed.astype(np.float32), [Caveat("unsigned_samples", message, cured=True)]


def _named_axes(stored: _Stored, axes: Sequence[str] | None, source: Source) -> list[str]:
    sizes = "×".join(map(str, stored.shape)) or "one number"
    has_pairs = not stored.is_complex and len(stored.shape) > 3 and stored.shape[-1] == 2
    if axes is None:
        if len(stored.shape) - has_pairs not in (3, 4):
            raise source.label.error(
                f"holds an array of {sizes}. Give loops × channels × samples, with frames before "
                "them if there are several, or name its axes."
            )
        axes = ["frames", "loops", "channels", "samples"][4 + has_pairs - len(stored.shape) :]
    named = [*axes, *["iq"] * (has_pairs and len(axes) == len(stored.shape) - 1)]
    if len(named) != len(stored.shape) or len(set(named)) != len(named):
        raise InputError("axes", f"The array is {sizes}. Give each of its axes a name of its own.")
    if "samples" not in named or set(named) - {"frames", "samples", "iq"} not in _LAYOUTS:
        raise InputError(
            "axes",
            "Name samples, with loops and channels; with loops, transmitters and receivers; or "
            "with chirps and receivers. frames and iq may be added.",
        )
    if "iq" in named and (stored.is_complex or stored.shape[named.index("iq")] != 2):
        raise InputError("axes", f"The array is {sizes}, and iq must be an axis of 2 real numbers.")
    return named


def _open(source: Source, variable: str | None, limits: FileLimits) -> _Stored:
    head = source.read(0, 520)
    if head.startswith(NPY_MAGIC) or source.label.suffix == ".npy":
        with source.label.parsed_as("a .npy file"):
            return _npy(source)
    if isinstance(source.held, Path) and _HDF5 in (head[:8], head[512:]):
        import h5py

        with source.label.parsed_as("an HDF5 file"), h5py.File(source.held, "r") as file:
            return _hdf5_on_disk(source, file, variable, is_matlab=head.startswith(_MAT))
    # These are read whole, so only their bytes are limited. Samples are, a frame at a time.
    limits.check_unpacked(source.label, source.size)
    whole = copy.copy(limits)
    whole.max_samples = limits.max_unpacked_bytes
    read = read_npz if head.startswith(_ZIP) else read_mat
    return _in_memory(read(source.whole(), ReadOptions(variable=variable), whole).values)


def _in_memory(values: np.ndarray) -> _Stored:
    def part(axis: int, index: slice) -> np.ndarray:
        return values[(*[slice(None)] * axis, index)]

    return _Stored(values.shape, values.dtype.kind == "c", part)


def _npy(source: Source) -> _Stored:
    shape, order, dtype, start = npy_header(source.read(0, LONGEST_HEADER))
    if dtype.kind not in "iufc":
        raise source.label.error("does not hold plain numbers. Save a numeric array.")
    if source.size - start != (declared := math.prod(shape) * dtype.itemsize):
        raise source.label.error(
            f"is truncated: its header declares {declared:,} bytes of samples, and "
            f"{source.size - start:,} follow. Save or copy it again."
        )

    def part(axis: int, index: slice) -> np.ndarray:
        # Mapped anew each time, so that the pages of earlier frames are let go.
        held: Any = source.held
        if isinstance(held, Path):
            held = np.memmap(held, np.uint8, "r")
        values = np.ndarray(shape, dtype, held, start, order=order)
        return np.array(_in_memory(values).part(axis, index))

    inner = [shape[:axis] if order == "F" else shape[axis + 1 :] for axis in range(len(shape))]
    runs = tuple(_PAGE_BYTES // max(math.prod(one) * dtype.itemsize, 1) for one in inner)
    return _Stored(shape, dtype.kind == "c", part, runs)


def _hdf5_on_disk(source: Source, file: Any, variable: str | None, is_matlab: bool) -> _Stored:
    """The user's own file, so it is opened in this process, and may be of any size."""
    import h5py

    found: dict[str, Any] = {}

    def visit(path: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.ndim >= 3 and not path.startswith("#"):
            found[path.replace("/", ".")] = item

    file.visititems(visit)
    shapes = {name: item.shape for name, item in found.items()}
    datasets = [found[name] for name in choose_variable(source.label, shapes, variable)]
    first, paths = datasets[0], [dataset.name for dataset in datasets]
    last_axis = first.ndim - 1
    # MATLAB and Octave are column-major, so their files hold each array's transpose.
    is_transposed = is_matlab or "MATLAB_class" in first.attrs
    is_transposed |= "OCTAVE_NEW_FORMAT" in first.parent.attrs
    names = sorted(first.dtype.names or (), key=lambda name: name.lower()[0] != "r")
    if [name.lower()[0] for name in names] not in ([], ["r", "i"], ["i", "q"]):
        raise source.label.error("holds records that are not a real and an imaginary part.")

    def part(axis: int, index: slice) -> np.ndarray:
        where = (*[slice(None)] * (last_axis - axis if is_transposed else axis), index)
        # Opened anew each time, so that the user's file is never left locked.
        with h5py.File(source.held, "r") as again:
            read = [again[path][where] for path in paths]
        parts = [read[0][name] for name in names] or read
        values = parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]
        return values.T if is_transposed else values

    is_complex = len(datasets) == 2 or bool(names) or first.dtype.kind == "c"
    # Unchunked, it is read in strides along any axis but the first.
    runs = first.chunks or (1, *first.shape[1:])
    step = -1 if is_transposed else 1
    return _Stored(first.shape[::step], is_complex, part, runs[::step])
