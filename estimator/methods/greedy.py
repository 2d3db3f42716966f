"""`ml`: the greedy Newton search on the likelihood, with no sparse stage."""

import numpy as np

from estimator.array.geometry import Array
from estimator.array.steering import steering_matrix
from estimator.methods.base import (
    COVARIANCE_OPTIONS,
    PROGRAM_OPTIONS,
    Method,
    Proposal,
    refuse_options,
)
from estimator.methods.spectral import beam_energy
from estimator.numerics.types import Reals
from estimator.options import Options
from estimator.scene import Scene


class GreedyLikelihood(Method):
    def check(self, array: Array, options: Options) -> None:
        refuse_options(options, PROGRAM_OPTIONS, "a sparse method such as taylor2")
        refuse_options(options, COVARIANCE_OPTIONS, "a classical method such as music")

    def propose(self, scene: Scene, count: int) -> Proposal:
        fit = scene.ladder.reach(count)
        setup, observation = scene.setup, scene.observation

        def spectrum() -> Reals:
            """A line for each source, over the beamformer's view of what they leave."""
            rates, grid = setup.likelihood.rates, setup.grid
            model = steering_matrix(rates, np.array(fit.u)) @ fit.amplitudes
            energy = beam_energy(rates, observation.components - model.T, grid) / rates.size**2
            for u, own in zip(fit.u, fit.energies, strict=True):
                energy[np.abs(grid.points - setup.view.fold(u)).argmin()] += own
            return energy * observation.scale**2 / observation.snapshots

        ranked = sorted(zip(fit.energies, fit.u, strict=True), reverse=True)
        return Proposal([setup.view.fold(u) for _, u in ranked], spectrum)
