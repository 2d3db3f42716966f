"""What a steering vector is: a(u) = exp(j·rates·u), with rates = ±2π·positions."""

import numpy as np

from estimator.arrays import Complexes, Reals


def steering_matrix(rates: Reals, u: Reals) -> Complexes:
    """One column for each u."""
    return np.exp(1j * np.multiply.outer(rates, u))


def derivative_factor(rates: Reals) -> Complexes:
    """Multiplying a(u) by this, sensor by sensor, differentiates it in u."""
    return 1j * rates
