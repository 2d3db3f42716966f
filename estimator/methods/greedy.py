"""`ml`: the greedy Newton search on the likelihood, with no sparse stage."""

import numpy as np

from estimator.array.geometry import Array
from estimator.array.manifold import responses
from estimator.detection.outcome import Outcome
from estimator.detection.preparation import Run
from estimator.methods.base import (
    COVARIANCE_OPTIONS,
    PROGRAM_OPTIONS,
    Answer,
    Method,
    refuse_options,
)
from estimator.methods.beams import BeamPower
from estimator.numerics.types import Reals
from estimator.options import Options


class GreedyLikelihood(Method):
    def check(self, array: Array, options: Options) -> None:
        refuse_options(options, PROGRAM_OPTIONS, "a sparse method such as taylor2")
        refuse_options(options, COVARIANCE_OPTIONS, "a classical method such as music")

    def answer(self, run: Run) -> Answer:
        outcome = run.detect()
        return Answer(outcome, lambda: line_spectrum(run, outcome))


def line_spectrum(run: Run, outcome: Outcome) -> Reals:
    """A line for each source, over the beamformer's view of what they leave."""
    manifold, grid = run.manifold(outcome), run.grid(outcome)
    left = outcome.data - outcome.amplitudes.T @ responses(manifold, outcome.points)
    energy, norms = BeamPower(manifold, run.work).of(left, grid.points(run.detection.curvature))
    energy /= norms**2
    span = run.preparation.array.dimensions
    for point, amplitudes in zip(outcome.points, outcome.amplitudes, strict=True):
        gaps = np.linalg.norm(grid.directions[:, :span] - point[:span], axis=1)
        energy[np.where(grid.open, gaps, np.inf).argmin()] += np.vdot(amplitudes, amplitudes).real
    return energy * run.detection.scale**2 / run.detection.snapshots
