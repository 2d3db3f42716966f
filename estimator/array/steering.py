"""What a steering vector is: a(u) = exp(j·rates·u), with rates = ±2π·positions."""

import math
from typing import cast

import numpy as np

from estimator.numerics.jit import kernel
from estimator.numerics.types import Complexes, Reals


def steering_matrix(rates: Reals, u: Reals) -> Complexes:
    """One column for each u."""
    return np.exp(1j * np.multiply.outer(rates, u))


def derivative_factor(rates: Reals) -> Complexes:
    """Multiplying a(u) by this, sensor by sensor, differentiates it in u."""
    return cast(Complexes, 1j * rates)


def spherical_paths(legs: Reals, directions: Reals, curvature: Reals) -> Reals:
    """How much longer each channel's path is than the origin's, a column for each source."""
    along, squares = legs @ directions.T, (legs**2).sum(axis=-1, keepdims=True)
    excess = curvature * squares - 2 * along
    return (excess / (1 + np.sqrt((1 + curvature * excess).clip(0)))).sum(axis=0)


@kernel
def unit_phasor(phase: float) -> complex:
    return complex(math.cos(phase), math.sin(phase))


@kernel
def fill_steering(rates: Reals, u: float, out: Complexes) -> None:
    for m in range(rates.size):
        out[m] = unit_phasor(rates[m] * u)


@kernel
def correlate(
    rates: Reals, vectors: Complexes, start: float, step: float, size: int
) -> tuple[Reals, Reals]:
    """The real and imaginary parts of a(v)ᴴ·vector, for each row and each v = start + l·step.

    No dictionary is stored: a sensor's response along the grid is a geometric sequence.
    """
    real, imag = np.zeros((len(vectors), size)), np.zeros((len(vectors), size))
    cosine, sine = np.empty(size), np.empty(size)
    for m in range(rates.size):
        _fill_sequence(unit_phasor(-rates[m] * start), unit_phasor(-rates[m] * step), cosine, sine)
        for row in range(len(vectors)):
            add_split(real[row], imag[row], vectors[row, m], cosine, sine)
    return real, imag


@kernel
def add_split(real: Reals, imag: Reals, factor: complex, add_real: Reals, add_imag: Reals) -> None:
    """Add a multiple of one complex vector to another. Split parts vectorise; pairs do not."""
    for i in range(real.size):
        x, y = add_real[i], add_imag[i]
        real[i] += factor.real * x - factor.imag * y
        imag[i] += factor.real * y + factor.imag * x


@kernel
def _fill_sequence(first: complex, ratio: complex, real: Reals, imag: Reals) -> None:
    # Doubling keeps the products independent of each other, and their rounding errors small.
    real[0], imag[0] = first.real, first.imag
    known = 1
    while known < real.size:
        next_real, next_imag = real[known:], imag[known:]
        for i in range(min(known, next_real.size)):
            x, y = real[i], imag[i]
            next_real[i] = ratio.real * x - ratio.imag * y
            next_imag[i] = ratio.real * y + ratio.imag * x
        ratio *= ratio
        known *= 2
