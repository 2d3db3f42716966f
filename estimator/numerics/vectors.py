"""Vectors of three, as tuples, which a kernel keeps in registers."""

import math

from estimator.numerics.jit import leaf
from estimator.numerics.types import Vector

ZERO = (0.0, 0.0, 0.0)


@leaf
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@leaf
def length(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@leaf
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@leaf
def scaled(a: Vector, factor: float) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@leaf
def shifted(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor·b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@leaf
def clamped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
