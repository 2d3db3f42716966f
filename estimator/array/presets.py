"""Known boards, each checked against its maker's documents or published source."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Preset:
    description: str
    array: dict[str, Any]
    """The fields of a request's `array`. Polarity is a `calibration` of ones and minus ones."""
    sources: tuple[str, ...]


PRESETS: dict[str, Preset] = {}
