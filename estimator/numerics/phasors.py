"""exp(j·2π·turns) by a polynomial, which vector instructions can do and libm's sine cannot."""

import math

import numpy as np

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
    s, c = _SINE, _COSINE
    y = s[3] + x * (s[4] + x * (s[5] + x * (s[6] + x * s[7])))
    z = c[3] + x * (c[4] + x * (c[5] + x * (c[6] + x * (c[7] + x * c[8]))))
    sine = t * (s[0] + x * (s[1] + x * (s[2] + x * y)))
    cosine = c[0] + x * (c[1] + x * (c[2] + x * z))
    cosine, sine = cosine * cosine - sine * sine, 2 * sine * cosine
    return complex(cosine * cosine - sine * sine, 2 * sine * cosine)


@leaf
def unit_phasor(radians: float) -> complex:
    return phasor(radians * (0.5 / math.pi))
