"""Plane and spherical waves in NumPy. `manifold` has the compiled form."""

from typing import cast

import numpy as np

from estimator.numerics.types import Complexes, Reals


def steering_matrix(rates: Reals, u: Reals) -> Complexes:
    """a(u) = exp(j·rates·u) on a line, with rates = ±2π·positions. One column for each u."""
    return np.exp(1j * np.multiply.outer(rates, u))


def derivative_factor(rates: Reals) -> Complexes:
    """Multiplying a(u) by this, sensor by sensor, differentiates it in u."""
    return cast(Complexes, 1j * rates)


def spherical_paths(legs: Reals, directions: Reals, curvature: Reals) -> Reals:
    """How much longer each channel's path is than the origin's, a column for each source."""
    along, squares = legs @ directions.T, (legs**2).sum(axis=-1, keepdims=True)
    excess = curvature * squares - 2 * along
    return (excess / (1 + np.sqrt((1 + curvature * excess).clip(0)))).sum(axis=0)
