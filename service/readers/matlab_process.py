"""Parses one .mat file from standard input, in a process that may safely die.

Writes a line of JSON that lists the numeric arrays, then the chosen one as .npy, provided that
the choice is clear and within the limits. `matlab.read_mat` words the refusals.
"""

import io
import json
import math
import struct
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from service.readers.variables import candidates

_HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_V73_HEADER_BYTES = 512
_V5_HEADER_BYTES = 128
_V5_COMPRESSED = 15
_NUMERIC_CLASSES = {"double", "single"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_INTERPRETER_BYTES = 1 << 30


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]


class UnpackedSizeError(Exception):
    """Its argument is the size in bytes that loading would take."""


def parse(data: bytes, task: dict[str, Any]) -> tuple[dict[str, Any], np.ndarray | None]:
    is_hdf5 = any(data.startswith(_HDF5_MAGIC, start) for start in (0, _V73_HEADER_BYTES))
    try:
        variables = _hdf5_variables(data, task) if is_hdf5 else _classic_variables(data, task)
        shapes = {name: variable.shape for name, variable in variables.items()}
        names = candidates(shapes, task["wanted"])
        is_loadable = len(names) == 1 and math.prod(shapes[names[0]]) <= task["numbers"]
        values = variables[names[0]].load() if is_loadable else None
    except UnpackedSizeError as error:
        return {"unpacked_bytes": error.args[0]}, None
    except Exception as error:
        return {"damage": str(error) or type(error).__name__}, None
    return {"shapes": shapes, "unpacked_bytes": 0}, values


def _check_size(size: int, task: dict[str, Any]) -> None:
    if size > task["bytes"]:
        raise UnpackedSizeError(size)


def _classic_variables(data: bytes, task: dict[str, Any]) -> dict[str, Variable]:
    from scipy.io import matlab

    listing = matlab.whosmat(io.BytesIO(data))
    is_v5 = matlab.matfile_version(io.BytesIO(data))[0] == 1
    sizes = list(_unpacked_sizes(data)) if is_v5 else [0] * len(listing)

    def load(name: str, size: int, matlab_class: str) -> np.ndarray:
        _check_size(size, task)
        values = matlab.loadmat(io.BytesIO(data), variable_names=[name])[name]
        # MATLAB stores whole doubles as the smallest integers that hold them.
        return values.astype(float) if matlab_class == "double" and _is_integer(values) else values

    variables = {}
    wanted_root = task["wanted"] and task["wanted"].partition(".")[0]
    struct_bytes = 0
    for (name, shape, matlab_class), size in zip(listing, sizes, strict=True):
        if name.startswith("__"):
            continue
        if matlab_class in _NUMERIC_CLASSES:
            variables[name] = Variable(shape, partial(load, name, size, matlab_class))
        elif matlab_class == "struct" and wanted_root in (None, name):
            # A struct's fields are listed only by loading it.
            struct_bytes += size
            variables.update(_fields(name, load(name, struct_bytes, matlab_class)))
    return variables


def _is_integer(values: np.ndarray) -> bool:
    return values.dtype.kind in "iu"


def _unpacked_sizes(data: bytes) -> Iterator[int]:
    """Each v5 variable's declared size. SciPy reports neither these nor a cut in one it skips."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    offset = _V5_HEADER_BYTES
    while offset < len(data):
        kind, size = tag.unpack_from(data, offset)
        start, offset = offset + tag.size, offset + tag.size + size
        if offset > len(data):
            raise EOFError("it ends inside a variable")
        if kind == _V5_COMPRESSED:
            head = data[start : start + 1024]
            _, size = tag.unpack(zlib.decompressobj().decompress(head, tag.size))
        yield size


def _fields(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    if type(value) is not np.ndarray:
        return
    if value.dtype.kind in "iufc":
        yield name, Variable(value.shape, lambda: value)
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value[field].item())


def _hdf5_variables(data: bytes, task: dict[str, Any]) -> dict[str, Variable]:
    import h5py

    variables = {}

    def visit(path: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not path.startswith("#") and _is_numeric(item):
            # MATLAB is column-major, so HDF5 holds each array's transpose.
            load = partial(_load_dataset, item, task)
            variables[path.replace("/", ".")] = Variable(item.shape[::-1], load)

    # This visits hard links only, so a link to another file is never opened.
    h5py.File(io.BytesIO(data), "r").visititems(visit)
    return variables


def _is_numeric(dataset: Any) -> bool:
    stated = dataset.attrs.get("MATLAB_class", "double")
    parts = [dataset.dtype]
    if dataset.dtype.names == ("real", "imag"):
        parts = [dataset.dtype["real"], dataset.dtype["imag"]]
    return (
        (stated.decode() if isinstance(stated, bytes) else stated) in _NUMERIC_CLASSES
        and all(part.kind in "iufc" for part in parts)
        and dataset.shape is not None
        and "MATLAB_empty" not in dataset.attrs
        and "MATLAB_sparse" not in dataset.parent.attrs
    )


def _load_dataset(dataset: Any, task: dict[str, Any]) -> np.ndarray:
    if dataset.is_virtual or dataset.external:
        raise ValueError("its samples are stored in another file")
    for shape in (dataset.shape, dataset.chunks or ()):
        _check_size(math.prod(shape) * dataset.dtype.itemsize, task)
    values = np.asarray(dataset[()]).T
    return values["real"] + 1j * values["imag"] if values.dtype.names else values


def _limit_resources(unpacked_bytes: int) -> None:
    """A backstop for sizes that a file understates, and for a parent that is killed."""
    if sys.platform == "linux":
        import resource

        memory = _INTERPRETER_BYTES + 4 * unpacked_bytes
        wanted = {resource.RLIMIT_AS: memory, resource.RLIMIT_CPU: 20, resource.RLIMIT_CORE: 0}
        for kind, most in wanted.items():
            _, hard = resource.getrlimit(kind)
            most = most if hard == resource.RLIM_INFINITY else min(most, hard)
            resource.setrlimit(kind, (most, most))


def main() -> None:
    task = json.loads(sys.argv[1])
    data = sys.stdin.buffer.read()
    _limit_resources(task["bytes"] + len(data))
    report, values = parse(data, task)
    output = io.BytesIO()
    output.write(json.dumps(report).encode() + b"\n")
    if values is not None:
        np.save(output, values, allow_pickle=False)
    sys.stdout.buffer.write(output.getbuffer())


if __name__ == "__main__":
    main()
