"""Gets a process ready to estimate at full speed."""

import gc

from threadpoolctl import threadpool_limits

import estimator


def prepare_process() -> None:
    """On a cold cache one process compiles; the others wait, then load what it wrote."""
    estimator.warm_up()
    # After the warm-up, which may load SciPy's BLAS beside NumPy's.
    threadpool_limits(1)
    # A full collection would otherwise walk all of numba, and stall an estimate for 100 ms.
    gc.collect()
    gc.freeze()
