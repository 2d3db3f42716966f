"""Simulated scenes: their description, their data and their Cramér–Rao bound."""

from estimator.simulation.bound import Bound, BoundModel, scenario_bound
from estimator.simulation.draws import Simulation, simulate
from estimator.simulation.scenario import RandomSubarray, Scenario, Seed

__all__ = [
    "Bound",
    "BoundModel",
    "RandomSubarray",
    "Scenario",
    "Seed",
    "Simulation",
    "scenario_bound",
    "simulate",
]
