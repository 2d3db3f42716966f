"""Digests of all that goes into a compiled kernel, so that a change to any of it recompiles."""

import dis
import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]
# These decide how every kernel is compiled, though no kernel names them.
_COMPILER_FILES = ("jit", "records", "passes", "references", "memory")
_NUMBA_SETTINGS = (
    "OPT",
    "DEBUG_NRT",
    "BOUNDSCHECK",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
    "DEBUGINFO_DEFAULT",
)
# Their versions stand for their code.
_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}


def digest(parts: list[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:20]


@cache
def toolchain() -> str:
    """A digest of the compiler: the libraries, numba's settings, and our extensions of it."""
    versions = [sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__]
    settings = [getattr(numba.config, name) for name in _NUMBA_SETTINGS]
    files = [_file_digest(Path(__file__).with_stem(name)) for name in _COMPILER_FILES]
    return digest([repr(versions), repr(settings), *files])


@cache
def fingerprint(function: Callable[..., Any]) -> str:
    """A digest of a kernel's code, and of the kernels, helpers, constants and types it names."""
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = [function.__module__, function.__qualname__]
    parts += map(_describe_value, [function.__defaults__, *enclosed])
    return digest([*parts, *_describe_code(function.__code__, function.__globals__)])


def describe_type(kind: Any) -> str:
    """numba's name for a named tuple leaves out its module and its fields."""
    members = "".join(map(describe_type, getattr(kind, "types", ())))
    owner = getattr(kind, "instance_class", None)
    return f"{kind}{_describe_value(owner) if owner else ''}{members}"


def _describe_code(code: CodeType, names: dict[str, Any]) -> list[str]:
    parts = [code.co_code.hex(), *code.co_names]
    for constant in code.co_consts:
        is_code = isinstance(constant, CodeType)
        parts += _describe_code(constant, names) if is_code else [repr(constant)]
    for value in (names[name] for name in _globals_of(code) if name in names):
        if not isinstance(value, ModuleType):
            parts.append(_describe_value(value))
        elif not _is_library(value.__name__):
            used = (getattr(value, name) for name in code.co_names if hasattr(value, name))
            parts += map(_describe_value, used)
    return parts


def _globals_of(code: CodeType) -> list[str]:
    """`co_names` holds attributes too, and `dis` is slow enough to show in every start."""
    found, high, instructions = [], 0, code.co_code
    for operation, argument in zip(instructions[::2], instructions[1::2], strict=True):
        if operation == _LOAD_GLOBAL:
            found.append(code.co_names[(high | argument) >> 1])
        high = (high | argument) << 8 if operation == dis.EXTENDED_ARG else 0
    return list(dict.fromkeys(found))


def _describe_value(value: Any) -> str:
    if hasattr(value, "py_func"):
        return f"{fingerprint(value.py_func)}{value.is_leaf}"
    if isinstance(value, FunctionType) and not _is_library(value.__module__):
        # What is compiled for a plain helper is its overload, which stands in the same file.
        return fingerprint(value) + _file_digest(Path(value.__globals__["__file__"]))
    if callable(value):
        fields = getattr(value, "_fields", "")
        return f"{getattr(value, '__module__', '')}.{value.__name__}{fields}"
    if isinstance(value, tuple):
        return f"{_describe_value(type(value))}({','.join(map(_describe_value, value))})"
    if isinstance(value, np.ndarray | np.generic):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    return repr(value)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


@cache
def _file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
