"""The reference optima and real recordings, which live beside the checkout and not in it."""

import json
import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("OFFGRID_DOA_CASES", Path(__file__).parents[2] / "shared" / "cases"))
_ABSENT = pytest.param(
    None, marks=pytest.mark.skip(reason=f"no reference cases in {FOLDER}; set OFFGRID_DOA_CASES")
)


def needs(name):
    """Marks a test that reads this file."""
    return pytest.mark.skipif(
        not (FOLDER / name).exists(), reason=_ABSENT.marks[0].kwargs["reason"]
    )


def optima():
    path = FOLDER / "optima.json"
    return json.loads(path.read_text()) if path.exists() else [_ABSENT]


def radar_cube():
    path = FOLDER / "frame" / "cube.npy"
    return [path] if path.exists() else [_ABSENT]


def recordings():
    paths = sorted(FOLDER.glob("recorded/*.json"))
    return [pytest.param(json.loads(path.read_text()), id=path.stem) for path in paths] or [_ABSENT]
