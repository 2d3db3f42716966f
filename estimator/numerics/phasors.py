"""exp(j·2π·turns) by a polynomial, which vector instructions can do and libm's sine cannot."""

import math

import numpy as np

from estimator.numerics.fused import multiply_add
from estimator.numerics.jit import leaf

# Taylor's series of sin(π·t/2)/t and cos(π·t/2) in t², exact to rounding for |t| ≤ ½.
_SINE = tuple(
    (-1) ** n * (math.pi / 2) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(8)
)
_COSINE = tuple((-1) ** n * (math.pi / 2) ** (2 * n) / math.factorial(2 * n) for n in range(9))


@leaf
def _polynomial(x: float, c: tuple[float, ...], beyond: float) -> float:
    """Of eight coefficients and one `beyond`. Written out, as a loop would not be vectorised."""
    high = multiply_add(x, multiply_add(x, multiply_add(x, beyond, c[7]), c[6]), c[5])
    middle = multiply_add(x, multiply_add(x, multiply_add(x, high, c[4]), c[3]), c[2])
    return multiply_add(x, multiply_add(x, middle, c[1]), c[0])


@leaf
def phasor(turns: float) -> complex:
    t = turns - np.rint(turns)
    sine, cosine = t * _polynomial(t * t, _SINE, 0.0), _polynomial(t * t, _COSINE, _COSINE[8])
    cosine, sine = cosine * cosine - sine * sine, 2 * sine * cosine
    return complex(cosine * cosine - sine * sine, 2 * sine * cosine)


@leaf
def unit_phasor(radians: float) -> complex:
    return phasor(radians * (0.5 / math.pi))
