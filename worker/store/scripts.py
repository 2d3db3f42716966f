"""Loads the Lua in which the store's keys and atomic steps are written."""

from importlib.resources import files
from typing import Literal

_DISPATCH = "return commands[ARGV[1]](unpack(ARGV, 2))"


def source(name: Literal["jobs", "chunks"]) -> str:
    """A script whose first argument names one of its commands."""
    folder = files("worker.store") / "lua"
    parts = [(folder / f"{part}.lua").read_text(encoding="utf-8") for part in ("common", name)]
    return "\n".join([*parts, _DISPATCH])
