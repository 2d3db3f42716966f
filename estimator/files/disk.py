"""Files on disk, with the files that SigMF keeps beside them."""

import mmap
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from estimator.errors import InputError
from estimator.files import sigmf
from estimator.files.files import File, quoted
from estimator.files.limits import FileLimits

_STANDARD_INPUT = Path("-")
_CHUNK = 1 << 20


def load_files(paths: Sequence[Path], limits: FileLimits, is_mapped: bool = False) -> list[File]:
    """A SigMF recording may be named by either of its files, or by their common stem.

    Large files of samples that are mapped stay on the disk, and so may be of any size.
    """
    files: dict[Path, File] = {}
    waiting = [_completed(path) for path in paths]
    total = 0
    for path in waiting:
        if path not in files:
            mapped = _mapped(path) if is_mapped else None
            file = files[path] = mapped or _load(path, limits)
            total += 0 if mapped else len(file.data)
            limits.check_unpacked(file, total)
            beside = [path.parent / name for name in sigmf.companion_names(file, limits)]
            waiting += filter(_is_file, beside)  # The reader names any that is missing.
    return list(files.values())


def _completed(path: Path) -> Path:
    named = (Path(f"{path}{suffix}") for suffix in reversed(sigmf.SUFFIXES))
    return path if _is_file(path) else next(filter(_is_file, named), path)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _mapped(path: Path) -> File | None:
    """None for a pipe, a small file or metadata, and for one that `_load` must refuse."""
    if not _is_file(path) or path.suffix.lower() in (".sigmf-meta", ".sigmf-collection"):
        return None
    try:
        with path.open("rb") as opened:
            if path.stat().st_size < _CHUNK:
                return None
            data = mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError:
        return None
    return File(str(path), cast("bytes", data))


def _load(path: Path, limits: FileLimits) -> File:
    name = "standard input" if path == _STANDARD_INPUT else str(path)
    label, data = File(name, b""), bytearray()
    try:
        if _is_file(path):
            limits.check_unpacked(label, path.stat().st_size)
            return File(name, path.read_bytes())
        with sys.stdin.buffer if path == _STANDARD_INPUT else path.open("rb") as pipe:
            while chunk := pipe.read(_CHUNK):
                data += chunk
                limits.check_unpacked(label, len(data))
    except OSError as error:
        raise InputError("file", f"{quoted(name)} cannot be opened: {error.strerror}.") from None
    return File(name, bytes(data))
