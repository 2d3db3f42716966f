"""What the classical methods share: the averaged covariance, and what they assume of it."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from estimator.array.geometry import Array
from estimator.array.steering import steering_matrix
from estimator.errors import InputError
from estimator.methods.base import PROGRAM_OPTIONS, Method, Proposal, refuse_options
from estimator.numerics.types import Complexes, Reals
from estimator.options import Options
from estimator.result import Caveat
from estimator.scene import Scene

_POSITION_TOLERANCE = 1e-3
_COHERENT_SHARE = 0.15


@dataclass(frozen=True, slots=True)
class Eigensystem:
    rates: Reals
    """Of the sensors that the covariance stands for, rising."""
    powers: Reals
    """The eigenvalues, falling."""
    vectors: Complexes
    """The eigenvectors, as rows."""


class CovarianceMethod(Method):
    needs_uniform_array: ClassVar[bool] = False
    needs_full_rank: ClassVar[bool] = True
    """Whether each source must raise the covariance's rank, which coherent ones do not."""
    snapshots_per_sensor: ClassVar[float] = 1.0
    """With fewer than this, the reply warns."""

    @abstractmethod
    def locate(self, scene: Scene, system: Eigensystem, count: int) -> Proposal:
        """Find `count` sources in the averaged covariance."""

    def fewest_snapshots(self, options: Options, sensors: int, count: int) -> int:
        return count if self.needs_full_rank else 1

    def check(self, array: Array, options: Options) -> None:
        refuse_options(options, PROGRAM_OPTIONS, "a sparse method such as taylor2")
        positions = np.sort(array.positions)
        uniform = _match(positions, np.linspace(positions[0], positions[-1], array.size))
        if self.needs_uniform_array and not uniform:
            raise InputError(
                "estimator.method",
                f"{options.method} needs a uniform array, with no gaps and no repeated "
                "positions. Use taylor2 or music, which take any geometry.",
            )
        if options.spatial_smoothing > 1 and not uniform:
            raise InputError(
                "estimator.spatial_smoothing",
                "Spatial smoothing needs a uniform array. Use taylor2, which handles "
                "coherent sources on any geometry.",
            )
        if options.spatial_smoothing >= array.size:
            raise InputError(
                "estimator.spatial_smoothing",
                f"{array.size} sensors hold {array.size - 1} subarrays at most. Give fewer.",
            )
        if options.forward_backward and not _match(
            positions - positions[0], positions[-1] - positions[::-1]
        ):
            raise InputError(
                "estimator.forward_backward",
                "Forward-backward averaging needs an array that is its own mirror image. "
                "Use taylor2, which handles coherent sources on any geometry.",
            )

    def propose(self, scene: Scene, count: int) -> Proposal:
        options, rates = scene.setup.options, scene.setup.likelihood.rates
        sensors = rates.size - options.spatial_smoothing + 1
        looks = scene.observation.snapshots * options.spatial_smoothing
        looks *= 2 if options.forward_backward else 1
        self._check_sizes(options, min(sensors, scene.setup.places), looks, count)
        if self.needs_full_rank:
            _refuse_coherent(scene, count)
        covariance = _averaged(scene.observation.covariance(), rates, options)
        covariance += np.eye(sensors) * options.diagonal_loading * np.trace(covariance) / sensors
        powers, vectors = np.linalg.eigh(covariance)
        powers = np.maximum(powers, 1e-13 * powers[-1])
        system = Eigensystem(np.sort(rates)[:sensors], powers[::-1], vectors.T[::-1])
        proposal = self.locate(scene, system, count)
        advised = math.ceil(self.snapshots_per_sensor * sensors)
        if looks < advised:
            message = (
                f"{options.method} is unreliable with fewer than {advised} snapshots, and has "
                f"{looks}. Record more, or use taylor2, which needs only one."
            )
            proposal.caveats.append(Caveat("too_few_snapshots", message))
        return proposal

    def _check_sizes(self, options: Options, sensors: int, looks: int, count: int) -> None:
        if count >= sensors:
            raise InputError(
                "estimator.method" if options.sources is None else "estimator.sources",
                f"{options.method} finds {sensors - 1} sources at most with {sensors} sensors "
                f"in its covariance, not {count}. Use taylor2, or less spatial_smoothing.",
            )
        fewest = self.fewest_snapshots(options, sensors, count)
        if looks < fewest:
            raise InputError(
                "estimator.method",
                f"{options.method} needs at least {fewest} snapshots here, and has {looks}. Use "
                "taylor2 or ml, which need only one, or spatial_smoothing on a uniform array.",
            )


def _match(positions: Reals, others: Reals) -> bool:
    return bool(np.abs(positions - others).max() < _POSITION_TOLERANCE)


def _averaged(covariance: Complexes, rates: Reals, options: Options) -> Complexes:
    """Sorted by position, smoothed over the subarrays, and averaged with its mirror image."""
    order, subarrays = np.argsort(rates), options.spatial_smoothing
    ordered, size = covariance[np.ix_(order, order)], rates.size - subarrays + 1
    mean = np.zeros((size, size), dtype=complex)
    for first in range(subarrays):
        mean += ordered[first : first + size, first : first + size] / subarrays
    return (mean + mean[::-1, ::-1].conj()) / 2 if options.forward_backward else mean


def _refuse_coherent(scene: Scene, count: int) -> None:
    """Refuse if sources are plainly there, but their correlation sinks one into the noise."""
    fit = scene.ladder.reach(min(count, scene.ladder.order))
    if len(fit.u) < 2:
        return
    options, rates, snapshots = (
        scene.setup.options,
        scene.setup.likelihood.rates,
        scene.observation.snapshots,
    )
    steering = steering_matrix(rates, np.array(fit.u))
    sources = fit.amplitudes @ fit.amplitudes.conj().T / snapshots
    as_seen, if_independent = (
        np.linalg.eigvalsh(_averaged(steering @ matrix @ steering.conj().T, rates, options))
        for matrix in (sources, np.diag(np.diag(sources)))
    )
    weakest = -len(fit.u)
    noise = scene.residual(fit).noise_variance * (1 + 2 * math.sqrt(rates.size / snapshots))
    if as_seen[weakest] < min(noise + 1e-9, _COHERENT_SHARE * if_independent[weakest]):
        raise InputError(
            "estimator.method",
            f"The sources are coherent, so {options.method} would give wrong angles. Use taylor2 "
            "or ml, or more spatial_smoothing with forward_backward on a uniform array.",
        )
