"""One Gauss–Newton step in a model's parameters, with each observation's own unknowns removed.

Were the amplitudes known, each channel would be a small problem of its own. Those problems
precondition conjugate gradients on the whole, whose matrix is never formed.
"""

import numpy as np

from estimator.calibration.projection import Nuisance
from estimator.numerics.types import Complexes, Reals

_TOLERANCE = 1e-2
MOST_GRADIENT_STEPS = 40


class Step:
    """`jacobian` is M×N×P, `precisions` are the observations', and `priors` M×2P variances, with
    real and imaginary parts in turn."""

    def __init__(self, jacobian: Complexes, precisions: Reals, priors: Reals) -> None:
        self._jacobian = jacobian
        self._adjoint = (jacobian.conj() * precisions[:, np.newaxis]).transpose(0, 2, 1)
        # In units of the priors, so that a variance of zero holds its parameter still.
        self._scales = scales = np.sqrt(2 * priors)
        gram, size = self._adjoint @ jacobian, priors.shape[1]
        blocks = np.empty((len(priors), size, size))
        blocks[:, ::2, ::2] = blocks[:, 1::2, 1::2] = gram.real
        blocks[:, 1::2, ::2], blocks[:, ::2, 1::2] = gram.imag, -gram.imag
        blocks *= scales[:, :, np.newaxis] * scales[:, np.newaxis]
        self._inverses = np.linalg.inv(blocks + np.eye(size))

    def determined(self) -> Reals:
        """How far the data, rather than its prior, set each parameter: from 0 to 1."""
        return (1 - np.einsum("mii->mi", self._inverses)).clip(0, 1)

    def effect(self, change: Complexes) -> Complexes:
        """On the N×M values."""
        return (self._jacobian @ change[..., np.newaxis])[..., 0].T

    def solve(self, parameters: Complexes, residuals: Complexes, nuisance: Nuisance) -> Complexes:
        scales = self._scales
        scaled = np.divide(parameters.view(float), scales, np.zeros_like(scales), where=scales > 0)
        residual = self._gradient(nuisance.removed_from(residuals, pulled=True)) - scaled
        solution, search, size, goal = np.zeros_like(residual), np.zeros_like(residual), 1.0, None
        for _ in range(MOST_GRADIENT_STEPS):
            preconditioned = (self._inverses @ residual[..., np.newaxis])[..., 0]
            last, size = size, float(np.vdot(residual, preconditioned))
            goal = goal or _TOLERANCE**2 * size
            if not size > max(goal, _TOLERANCE**2):
                break
            search = preconditioned + size / last * search
            effect = nuisance.removed_from(self.effect((scales * search).view(complex)))
            product = self._gradient(effect) + search
            length = size / np.vdot(search, product)
            solution, residual = solution + length * search, residual - length * product
        return (scales * solution).view(complex)

    def _gradient(self, values: Complexes) -> Reals:
        pull = self._adjoint @ np.ascontiguousarray(values.T)[..., np.newaxis]
        return self._scales * pull[..., 0].view(float)
