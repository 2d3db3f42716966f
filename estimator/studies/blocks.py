"""Where a trial's random numbers come from.

Trials are drawn in blocks, because NumPy's cost for a call outweighs its cost for a trial. A block
is always drawn whole, from a stream of its own, so no trial depends on how the work was divided.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

_LARGEST_BLOCK = 50
_ELEMENTS_IN_A_BLOCK = 20_000


def block_size(elements_per_trial: int) -> int:
    return max(1, min(_LARGEST_BLOCK, _ELEMENTS_IN_A_BLOCK // elements_per_trial))


def blocks(seed: int, point: int, trials: range, size: int) -> Iterator[tuple[Generator, slice]]:
    """The stream of each block that `trials` touches, and which of its trials they are."""
    for block in range(trials.start // size, -(-trials.stop // size)):
        stream = np.random.SeedSequence(seed, spawn_key=(point, block))
        first = block * size
        wanted = slice(max(trials.start - first, 0), min(trials.stop - first, size))
        yield np.random.default_rng(stream), wanted
