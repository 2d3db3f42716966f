"""Judge an array before building it: its beam, its aliases, its co-array and its bound."""

from estimator.layout.analysis import analyse, expected_seconds
from estimator.layout.report import Layout

__all__ = ["Layout", "analyse", "expected_seconds"]
