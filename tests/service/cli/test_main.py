import subprocess
import sys

import pytest

import estimator
from service.cli.words import with_lists_joined
from tests import harness


def doa(*words):
    """The output, and the packages that were imported."""
    command = [sys.executable, "-X", "importtime", "-m", "service.cli", *words]
    done = subprocess.run(command, env=harness.environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("flag", ["-h", "--help"])
def test_help_describes_the_commands_and_loads_none(flag):
    output, imported = doa(flag)
    assert "Find the sources in a file" in output and "Monte Carlo" in output
    assert "typer" in imported and imported.isdisjoint({"numpy", "pydantic", "redis"})


def test_a_command_has_short_help_too():
    assert "--port" in doa("serve", "-h")[0]


def test_version():
    assert doa("--version")[0].split() == ["doa", estimator.__version__]


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("--field-of-view-deg -60 60 a.npy", "--field-of-view-deg -60,60 a.npy"),
        ("--field-of-view-deg -60, 60", "--field-of-view-deg -60,60"),
        ("--field-of-view-deg=-60 60", "--field-of-view-deg=-60,60"),
        ("--field-of-view-deg -60,60 5", "--field-of-view-deg -60,60 5"),
        ("--positions 0 .5 1e0 --sources 1 2", "--positions 0,.5,1e0 --sources 1 2"),
    ],
)
def test_lists_may_be_typed_with_spaces(typed, read):
    assert with_lists_joined(typed.split()) == read.split()
