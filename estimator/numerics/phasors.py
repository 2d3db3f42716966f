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
def phasor(turns: float) -> complex:
    t = turns - np.rint(turns)
    x = t * t
    sine, cosine = _SINE[7], multiply_add(x, _COSINE[8], _COSINE[7])
    for n in range(6, -1, -1):
        sine, cosine = multiply_add(x, sine, _SINE[n]), multiply_add(x, cosine, _COSINE[n])
    sine *= t
    cosine, sine = cosine * cosine - sine * sine, 2 * sine * cosine
    return complex(cosine * cosine - sine * sine, 2 * sine * cosine)


@leaf
def unit_phasor(radians: float) -> complex:
    return phasor(radians * (0.5 / math.pi))
