"""NumPy's .npy and .npz files. Pickles are never loaded."""

import io
import math
from typing import IO, Literal, NamedTuple

import numpy as np
from numpy.lib import format as npy

from estimator.files.containers import open_zip
from estimator.files.files import Contents, File, listed, quoted
from estimator.files.limits import FileLimits
from estimator.files.options import ReadOptions
from estimator.files.variables import Choice, Shapes, candidates, joined

_NUMERIC_KINDS = "iufc"
NPY_MAGIC = b"\x93NUMPY"
LONGEST_HEADER = 1 << 14


def read_npy(file: File, options: ReadOptions, limits: FileLimits) -> Contents:
    with file.parsed_as("a .npy file"):
        return Contents(_read_array(file, io.BytesIO(file.data), len(file.data), limits))


def read_npz(file: File, options: ReadOptions, limits: FileLimits) -> Contents:
    archive = open_zip(file)
    entries = {
        entry.filename.removesuffix(".npy"): entry
        for entry in archive.infolist()
        if entry.filename.endswith(".npy")
    }
    with file.parsed_as("a .npz file"):
        headers = {
            name: npy_header(archive.open(entry).read(LONGEST_HEADER))
            for name, entry in entries.items()
        }
        shapes = {
            name: header.shape
            for name, header in headers.items()
            if header.dtype.kind not in "bSU" or name == options.variable
        }
        choice = choose_variable(file, shapes, options.variable)
        chosen = [entries[name] for name in choice]
        limits.check_unpacked(file, sum(entry.file_size for entry in chosen))
        arrays = [_read_array(file, archive.open(one), one.file_size, limits) for one in chosen]
    values = joined(arrays)
    limits.check_shape(file, values.shape, np.iscomplexobj(values))
    return contents_of(file, values, choice)


def contents_of(file: File, values: np.ndarray, choice: Choice) -> Contents:
    if len(choice) == 2 and np.iscomplexobj(values):
        raise file.error(
            "has complex numbers where I and Q are real. Set variable to one name.", "variable"
        )
    return Contents(values)


def choose_variable(file: File, shapes: Shapes, wanted: str | None) -> Choice:
    names = candidates(shapes, wanted)
    if len(names) == 1:
        return names[0]
    held = listed(
        [f"{quoted(name)} ({'×'.join(map(str, shape)) or 1})" for name, shape in shapes.items()]
    )
    if not names and wanted is None:
        raise file.error(
            "holds no numeric array. Save the samples as a full matrix, "
            "not as a cell, a table, an object or a link."
        )
    cause = "holds several arrays" if names else f"has no numeric array {quoted(str(wanted))}"
    raise file.error(
        f"{cause}. Set variable to one of: {held or '(none)'}; or to two of one shape, the real "
        "and the imaginary part, as I,Q.",
        "variable",
    )


class Header(NamedTuple):
    shape: tuple[int, ...]
    order: Literal["C", "F"]
    dtype: np.dtype
    start: int
    """Of the data, in bytes."""


def npy_header(first_bytes: bytes) -> Header:
    head = io.BytesIO(first_bytes)
    is_first_version = npy.read_magic(head) == (1, 0)
    read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, is_fortran, dtype = read(head)
    return Header(shape, "F" if is_fortran else "C", dtype, head.tell())


def _read_array(file: File, stream: IO[bytes], size: int, limits: FileLimits) -> np.ndarray:
    shape, _, dtype, start = npy_header(stream.read(LONGEST_HEADER))
    if dtype.hasobject:
        raise file.error(
            "holds pickled Python objects, which are never loaded. "
            "Save a numeric array: numpy.save(path, numpy.asarray(data, dtype=complex))."
        )
    if dtype.kind not in _NUMERIC_KINDS:
        raise file.error(f"holds values of type {quoted(str(dtype))}. Save a complex array.")
    limits.check_shape(file, shape, dtype.kind == "c")
    declared = math.prod(shape) * dtype.itemsize
    if size - start != declared:
        raise file.error(
            f"is truncated, or holds more than one array: its header declares {declared:,} bytes "
            f"of samples and {size - start:,} follow. Save or copy it again."
        )
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)
