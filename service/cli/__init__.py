"""The `doa` command."""

import os
import sys
from importlib import import_module

import typer

# Each is a function of that name in a module of that name.
_COMMANDS = ("serve", "worker", "estimate", "study")
_INTERNAL_COMMANDS = ("gateway",)
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main() -> None:
    # Our matrices are too small to gain from BLAS threads, which are counted when numpy loads.
    for variable in _THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(help="Off-grid direction-of-arrival estimation.")(lambda: None)
    # Only the command in use is imported, so that none waits for another's libraries.
    invoked = [name for name in (*_COMMANDS, *_INTERNAL_COMMANDS) if sys.argv[1:2] == [name]]
    for name in invoked or _COMMANDS:
        app.command(name)(getattr(import_module(f"{__name__}.{name}"), name))
    app(prog_name="doa")
