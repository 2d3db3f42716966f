"""Which array of a .mat or .npz file is the measurement."""

import math
from collections.abc import Mapping, Sequence

Shapes = Mapping[str, Sequence[int]]

_DATA_NAMES = ("snapshot", "snapshots", "covariance")


def candidates(shapes: Shapes, wanted: str | None) -> list[str]:
    """The one asked for; else those named as a request's data are; else all but the scalars."""
    if wanted is not None:
        return [wanted] if wanted in shapes else []
    named = [name for name in _DATA_NAMES if name in shapes]
    return named or [name for name, shape in shapes.items() if math.prod(shape) > 1]
