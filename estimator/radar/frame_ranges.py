"""The tables for a frame's ranges. Detections of about one range share a scan."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator.detection.preparation import RANGES_KEPT, Preparation
from estimator.numerics.types import Integers, Reals

_KEPT_BYTES = 32e6
_OBJECT_BYTES = 20_000


class RangeTables:
    """Kept up to a size, as a scene changes slowly and the next frame needs the same ones."""

    def __init__(self, far: Preparation) -> None:
        self._far = far
        self._kept: dict[float, Preparation] = {}
        self._bytes = self._unkept_bytes = 0

    @property
    def bytes(self) -> int:
        """With those that the far preparation still holds."""
        return self._bytes + RANGES_KEPT * self._unkept_bytes

    def count(self, range_m: ArrayLike) -> int:
        """How many tables these ranges need."""
        with np.errstate(all="ignore"):
            steps = self._steps(self._far.array.curvature(range_m).ravel())
        return np.unique(steps[steps > 0]).size

    def groups(
        self, curvatures: Reals, indices: Integers
    ) -> Iterator[tuple[Preparation, Integers]]:
        steps = self._steps(curvatures[indices])
        order = np.argsort(steps, kind="stable")
        distinct, firsts = np.unique(steps[order], return_index=True)
        for step, group in zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False):
            yield self._kept.get(step) or self._built(step), indices[group]

    def _built(self, step: float) -> Preparation:
        near = self._far.near(int(step))
        size = _OBJECT_BYTES + sum(_array_bytes(near.plan(False)).values())
        if self._bytes + size <= _KEPT_BYTES:
            self._kept[step], self._bytes = near, self._bytes + size
        else:
            self._unkept_bytes = max(self._unkept_bytes, size)
        return near

    def _steps(self, curvatures: Reals) -> Reals:
        return np.rint(curvatures / self._far.curvature_step)


def _array_bytes(value: Any) -> dict[int, int]:
    """Of each array in nested tuples, by its identity."""
    if isinstance(value, np.ndarray):
        return {id(value): value.nbytes}
    inner = value if isinstance(value, tuple) else ()
    return {key: size for one in inner for key, size in _array_bytes(one).items()}
