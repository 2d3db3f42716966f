"""Off-grid direction-of-arrival estimation for linear arrays.

>>> array = LinearArray.uniform(8)
>>> [round(source.u, 3) for source in estimate(array, array.steering(0.25)).sources]
[0.25]
"""

from importlib.metadata import version as _version

from estimator.array.axes import direction
from estimator.array.geometry import Array, LinearArray
from estimator.calibration.learn import calibrate
from estimator.calibration.reference import Reference
from estimator.calibration.result import Calibration
from estimator.calibration.scores import Scores, evaluate
from estimator.data.measurement import Measurement
from estimator.errors import InputError
from estimator.options import PAPER_MODE, Options
from estimator.pipeline import Estimator, estimate, warm_up
from estimator.result import Candidate, Caveat, Estimate, Source

__version__ = _version("offgrid-doa")

__all__ = [
    "PAPER_MODE",
    "Array",
    "Calibration",
    "Candidate",
    "Caveat",
    "Estimate",
    "Estimator",
    "InputError",
    "LinearArray",
    "Measurement",
    "Options",
    "Reference",
    "Scores",
    "Source",
    "calibrate",
    "direction",
    "estimate",
    "evaluate",
    "warm_up",
]
