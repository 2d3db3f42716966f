"""Names for the NumPy array types used throughout the package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Count = Any
"""An int or an np.int64. Kernels pass the latter, or numba would compile once for each literal."""
