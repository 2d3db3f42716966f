"""Loads the Lua in which the store's keys and atomic steps are written."""

from importlib.resources import files
from typing import Literal

_DISPATCH = "return commands[ARGV[1]](unpack(ARGV, 2))"


def source(
    name: Literal["jobs", "chunks", "repair", "arrays"], *, even_when_full: bool = False
) -> str:
    """A script whose first argument names one of its commands.

    At its maxmemory Redis refuses a command whose first write adds to it, unless `even_when_full`.
    """
    folder = files("worker.store") / "lua"
    parts = [(folder / f"{part}.lua").read_text(encoding="utf-8") for part in ("common", name)]
    flags = ["#!lua flags=allow-oom"] if even_when_full else []
    return "\n".join([*flags, *parts, _DISPATCH])
