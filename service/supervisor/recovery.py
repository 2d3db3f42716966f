"""Mends the embedded server's files before it loads them, and keeps them as they were found."""

import logging
import mmap
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from service.supervisor.store_log import Span, damaged_spans

_FILE = re.compile(r"appendonly\.aof\.([0-9]+)\.(base|incr)\.(aof|rdb)")
_MANIFEST = re.compile(rb"(file appendonly\.aof\.[0-9]+\.[a-z.]+ seq [0-9]+ type [bih][ -~]*\n)+")
_SPANS_LOGGED = 20

logger = logging.getLogger(__name__)


class Recovery:
    def __init__(self, folder: Path) -> None:
        self._files, self._copies = folder / "appendonlydir", folder / "damaged"
        self.unchecked_jobs = folder / "unchecked-jobs"
        """A marker file: steps were lost from the middle of the log, and the jobs need checking."""

    def mend(self, *, thoroughly: bool) -> None:
        """Unless `thoroughly`, looks only for zeros: the server stops at other damage itself."""
        paths = self.log_files()
        if paths:
            self._mend_manifest(paths)
        for path in paths:
            if path.suffix == ".aof" and path.stat().st_size:
                self._mend_log(path, thoroughly, is_last=path == paths[-1])

    def log_files(self) -> list[Path]:
        """In the order of loading: a base, then what was appended since."""
        manifest = self._manifest()
        if manifest:
            names = re.findall(r"file (\S+) seq \d+ type [bi]", manifest)
            return [self._files / name for name in names]
        found = (_FILE.fullmatch(path.name) for path in self._files.glob("*"))
        ranked = sorted((name[2], int(name[1]), name[0]) for name in found if name)
        bases = [name for kind, _, name in ranked if kind == "base"]
        increments = [name for kind, _, name in ranked if kind == "incr"]
        # With two bases a rewrite was ending, and which increments the newer holds is unknown.
        return [self._files / name for name in bases + increments] if len(bases) == 1 else []

    def _manifest(self) -> str | None:
        path = self._files / "appendonly.aof.manifest"
        text = path.read_bytes() if path.exists() else b""
        return text.decode() if _MANIFEST.fullmatch(text) else None

    def _mend_manifest(self, paths: list[Path]) -> None:
        if self._manifest():
            return
        names = (_FILE.fullmatch(path.name) for path in paths)
        lines = (f"file {name[0]} seq {name[1]} type {name[2][0]}\n" for name in names if name)
        copy = self._replace(self._files / "appendonly.aof.manifest", map(str.encode, lines))
        logger.warning("The job store's list of files was damaged, and is made anew. See %s", copy)

    def _mend_log(self, path: Path, thoroughly: bool, is_last: bool) -> None:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if not (thoroughly or data.find(b"\0") >= 0) or not (spans := damaged_spans(data)):
                return
            is_only_the_end = is_last and spans[0][1] == len(data)
            if not is_only_the_end:
                self.unchecked_jobs.touch()
            edges = [0, *(edge for span in spans for edge in span), len(data)]
            kept = (data[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True))
            copy = self._replace(path, kept)
        _report(path, spans, copy, is_only_the_end)

    def _replace(self, path: Path, pieces: Iterable[bytes]) -> Path:
        """All or nothing. Gives the folder that holds the old file."""
        self._copies.mkdir(exist_ok=True)
        stamp = time.strftime("%Y%m%dT%H%M%SZ-", time.gmtime())
        copy = Path(tempfile.mkdtemp(prefix=stamp, dir=self._copies))
        try:
            if path.exists():
                _write(copy / path.name, [path.read_bytes()])
            _write(copy / "mended", pieces)
            (copy / "mended").replace(path)
        except OSError:
            shutil.rmtree(copy, ignore_errors=True)
            raise
        return copy


def _write(path: Path, pieces: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


def _report(path: Path, spans: list[Span], copy: Path, is_only_the_end: bool) -> None:
    logger.log(
        logging.WARNING if is_only_the_end else logging.ERROR,
        "The job store's log %s was damaged %s. Dropped %d bytes, and kept all that is whole. "
        "The file as it was found is in %s",
        path.name,
        "at its end" if is_only_the_end else "in the middle",
        sum(end - start for start, end in spans),
        copy,
        extra={"fields": {"dropped_bytes": spans[:_SPANS_LOGGED]}},
    )
