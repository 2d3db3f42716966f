"""Compiled kernels on disk, each in one file named by all that went into it.

numba's own cache misses a change to a kernel that another calls, fails for good on a damaged
index, and fails at import where no folder can be written. Here each of those costs a compilation.
"""

import dis
import hashlib
import importlib
import logging
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.runtime import rtsys

_log = logging.getLogger(__name__)
_FORMAT = 4
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]
_CHECKSUM_BYTES = 32
_KEPT_SECONDS = 7 * 24 * 3600

only_loading: ContextVar[bool] = ContextVar("only_loading", default=False)
"""While it is set, a kernel that is not in the cache raises NotCompiledError."""


class NotCompiledError(BaseException):
    """Not an Exception, so that nothing on its way up takes it for a failure of the work."""


def folders() -> list[Path]:
    """Where kernels are kept, in order of preference."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen)]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    beside = Path(__file__).parent / "__pycache__" / "kernels"
    # For a user with no home, "~" would become a folder of that name.
    return [beside, Path(home) / "offgrid-doa"] if Path(home).is_absolute() else [beside]


@cache
def fingerprint(function: Callable[..., Any]) -> str:
    """A digest of a kernel's code, and of the kernels, constants and types that it names."""
    parts = [function.__module__, function.__qualname__, repr(function.__defaults__)]
    return _digest([*parts, *_describe(function.__code__, function.__globals__)])


def _describe(code: CodeType, names: dict[str, Any]) -> list[str]:
    parts = [code.co_code.hex(), *code.co_names]
    for constant in code.co_consts:
        parts += _describe(constant, names) if isinstance(constant, CodeType) else [repr(constant)]
    for value in (names[name] for name in _globals_of(code) if name in names):
        if not isinstance(value, ModuleType):
            parts.append(_describe_value(value))
        elif value.__name__.startswith("estimator"):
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
    if isinstance(value, type) or callable(value):
        return f"{value.__module__}.{value.__name__}{getattr(value, '_fields', '')}"
    return repr(value.tolist() if hasattr(value, "tolist") else value)


def _describe_type(kind: Any) -> str:
    """numba's name for a named tuple leaves out its module and its fields."""
    members = "".join(map(_describe_type, getattr(kind, "types", ())))
    owner = getattr(kind, "instance_class", None)
    return f"{kind}{_describe_value(owner) if owner else ''}{members}"


def _digest(parts: list[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:20]


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any], caller: str) -> None:
        self._function, self._caller = function, caller
        self._stem = f"{function.__module__}.{function.__name__}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature, context.codegen())
        for folder in folders():
            try:
                stored = (folder / name).read_bytes()
            except OSError:
                continue
            checksum, body = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(body).digest():
                # A whole file may still name a class or a module that is gone.
                with suppress(Exception):
                    callees, compiled = pickle.loads(body)
                    if not all(_load_callee(*callee) for callee in callees):
                        continue
                    # All that loaded code needs of `context.refresh()`, which takes a second.
                    rtsys.initialize(context)
                    result = compiler.CompileResult._rebuild(context, *compiled)
                    result.library.callees = callees
                    return result
            _report_damage(name)
        if only_loading.get():
            raise NotCompiledError
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return  # The code holds addresses, such as a large table's, that die with this process.
        body = serialize.dumps((callees_of(result.library), result._reduce()))
        name = self._file_name(signature, result.codegen)
        for folder in folders():
            with suppress(OSError):
                _write_whole(folder / name, hashlib.sha256(body).digest() + body)
                self._drop_old_versions(folder)
                return

    def _file_name(self, signature: Any, codegen: Any) -> str:
        tools = repr((_FORMAT, numba.__version__, sys.version_info[:2], codegen.magic_tuple()))
        tools += self._caller
        types = map(_describe_type, getattr(signature, "args", signature))
        return f"{self._stem}-{fingerprint(self._function)}-{_digest([tools, *types])}.nbc"

    def _drop_old_versions(self, folder: Path) -> None:
        for path in folder.glob(f"{self._stem}-*.nbc"):
            is_old = time.time() - path.stat().st_mtime > _KEPT_SECONDS
            if is_old and fingerprint(self._function) not in path.name:
                path.unlink()


@cache
def _report_damage(name: str) -> None:
    _log.warning("The cached kernel %s is damaged, and is compiled again", name)


def callees_of(library: Any) -> list[tuple[str, str, Any, str]]:
    """The kernels that this code, or what it has inlined, links to by their symbols."""
    if not hasattr(library, "callees"):
        brought = (getattr(one, "brings", ()) for one in library._linking_libraries)
        library.callees = list(dict.fromkeys(callee for some in brought for callee in some))
    return library.callees


def _load_callee(module: str, name: str, types: Any, symbol: str) -> bool:
    """False if it has been compiled again since, and so has another symbol."""
    callee = getattr(importlib.import_module(module), name).for_kernels
    callee.compile(types)
    return bool(callee.overloads[types].fndesc.mangled_name == symbol)


def _write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch) / path.name
        draft.write_bytes(content)
        draft.replace(path)
