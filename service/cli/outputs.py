"""The files that a command saves: all of them if it succeeds, and none if it fails."""

import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from estimator import InputError

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")


class Outputs:
    """Each file is written under a temporary name, and renamed if the `with` block succeeds."""

    def __init__(self) -> None:
        self._claimed: dict[Path, str] = {}
        self._drafts: dict[Path, Path] = {}

    def claim(self, flag: str, path: Path | None) -> None:
        """Refuses, before the work is done, a file that could not be saved after it."""
        if path is None:
            return
        if flag == "--plot" and path.suffix.lower() not in FIGURE_SUFFIXES:
            raise InputError(flag, "Give a file name that ends in .png, .svg or .pdf.")
        if _is_a_stream(path):
            return
        place = _followed(path)
        if not place.parent.is_dir() or place.is_dir():
            message = "Give the name of a file, in a folder that exists."
            raise InputError(flag, f"{path} cannot be written. {message}")
        if not os.access(place if place.exists() else place.parent, os.W_OK):
            raise InputError(flag, f"{path} cannot be written: Permission denied.")
        if place in self._claimed:
            raise InputError(flag, f"{path} is also {self._claimed[place]}. Give each a name.")
        self._claimed[place] = flag

    def spare(self, inputs: Iterable[Any]) -> None:
        """Refuses to save over any of `inputs`. Those that name no file are passed over."""
        read = [one for one in inputs if isinstance(one, str | Path) and _is_a_file(one)]
        for place, flag in self._claimed.items():
            for name in read:
                if place.exists() and place.samefile(name):
                    message = f"{name} is one of the files to read. Save under another name."
                    raise InputError(flag, message)

    def draft(self, path: Path) -> Path:
        """Where to write what is to become `path`. It has the same suffix."""
        place = _followed(path)
        if _is_a_stream(path):
            return path
        name = f".{uuid.uuid4().hex[:12]}{path.suffix}"
        return self._drafts.setdefault(place, place.with_name(name))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        try:
            for place, draft in self._drafts.items() if failure is None else ():
                if place.exists():
                    shutil.copymode(place, draft)
                draft.replace(place)
        finally:
            for draft in self._drafts.values():
                draft.unlink(missing_ok=True)


def _followed(path: Path) -> Path:
    """A link keeps pointing at the file that is saved."""
    return Path(os.path.realpath(path))


def _is_a_file(name: str | Path) -> bool:
    """Unlike `Path.is_file`, it takes text of any length, such as a flag's inline JSON."""
    return os.path.isfile(name)  # noqa: PTH113


def _is_a_stream(path: Path) -> bool:
    """A pipe or a device holds nothing to lose, and must not be replaced."""
    if path.parts[:3] in (("/", "dev", "stdout"), ("/", "dev", "stderr"), ("/", "dev", "fd")):
        return True
    return path.exists() and not path.is_file() and not path.is_dir()
