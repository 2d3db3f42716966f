"""Simulated scenes: their description, their data and their Cramér–Rao bound."""

from estimator.simulation.arrays import RandomSubarray
from estimator.simulation.bound import Bound, BoundModel, scenario_bound
from estimator.simulation.draws import Simulation, simulate
from estimator.simulation.impairments import Impairments
from estimator.simulation.scenario import Scenario, Seed

__all__ = [
    "Bound",
    "BoundModel",
    "Impairments",
    "RandomSubarray",
    "Scenario",
    "Seed",
    "Simulation",
    "scenario_bound",
    "simulate",
]
