"""Files on disk, for the command line, with the files that SigMF keeps beside them."""

import sys
from collections.abc import Sequence
from pathlib import Path

from estimator import InputError
from service.readers import sigmf
from service.readers.files import File, FileLimits, quoted

_STANDARD_INPUT = Path("-")
_CHUNK = 1 << 20


def load_files(paths: Sequence[Path], limits: FileLimits) -> list[File]:
    """A SigMF recording may be named by either of its files, or by their common stem."""
    files: dict[Path, File] = {}
    waiting = [_completed(path) for path in paths]
    total = 0
    for path in waiting:
        if path not in files:
            file = files[path] = _load(path, limits)
            total += len(file.data)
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
