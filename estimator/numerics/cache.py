"""Compiled kernels on disk, each in one file named by all that went into it.

numba's own cache misses a change to a kernel that another calls, fails for good on a damaged
index, and fails at import where no folder can be written. Here each of those costs a compilation.
"""

import hashlib
import importlib
import logging
import os
import pickle
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.runtime import rtsys

from estimator.numerics.fingerprint import describe_type, digest, fingerprint, toolchain
from estimator.numerics.memory import load_runtime

_log = logging.getLogger(__name__)
_FORMAT = 5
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


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options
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
                    _prepare(context)
                    result = compiler.CompileResult._rebuild(context, *compiled)
                    result.library.callees = callees
                    return result
            _report_damage(name)
        if only_loading.get():
            raise NotCompiledError
        _prepare(context)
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
        tools = repr((_FORMAT, toolchain(), codegen.magic_tuple(), sorted(self._options.items())))
        types = map(describe_type, getattr(signature, "args", signature))
        return f"{self._stem}-{fingerprint(self._function)}-{digest([tools, *types])}.nbc"

    def _drop_old_versions(self, folder: Path) -> None:
        for path in folder.glob(f"{self._stem}-*.nbc"):
            is_old = time.time() - path.stat().st_mtime > _KEPT_SECONDS
            if is_old and fingerprint(self._function) not in path.name:
                path.unlink()


def _prepare(context: Any) -> None:
    """What code needs of `context.refresh()`, which takes a second; and our own allocator."""
    rtsys.initialize(context)
    load_runtime(context.codegen())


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
