"""The released commits, and the stored description of each."""

import json
from pathlib import Path

FOLDER = Path(__file__).parent
RELEASES = FIRST, SECOND = "0a7b2bf", "5d46de8"


def released(release, name):
    return json.loads((FOLDER / release / f"{name}.json").read_text())
