"""What the classical methods share: the averaged covariance, and what they assume of it."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from estimator.array.domain import NOWHERE
from estimator.array.geometry import Array
from estimator.array.grid import Grid
from estimator.array.manifold import Manifold, responses
from estimator.detection.notes import BEYOND_NOISE, RIVAL_IN_DOUBT, TOO_MANY_COHERENT
from estimator.detection.outcome import Outcome
from estimator.detection.preparation import Run
from estimator.errors import InputError
from estimator.methods.base import PROGRAM_OPTIONS, Answer, Method, detect_again, refuse_options
from estimator.methods.beams import BeamPower
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.options import Options
from estimator.result import Caveat
from estimator.sparse.posing import focus_at, signal_covariance

_POSITION_TOLERANCE = 1e-3
_DOUBTS_OF_THE_FIT = (TOO_MANY_COHERENT, BEYOND_NOISE, RIVAL_IN_DOUBT)
_COHERENT_SHARE = 0.15


@dataclass(frozen=True, slots=True)
class Eigensystem:
    beams: BeamPower
    """Of the sensors that the covariance stands for."""
    powers: Reals
    """The eigenvalues, falling."""
    vectors: Complexes
    """The eigenvectors, as rows."""
    grid: Grid
    curvature: float
    unit: float
    """Of power, in the data's units."""
    between_cells: bool


class CovarianceMethod(Method):
    needs_uniform_array: ClassVar[bool] = False
    needs_full_rank: ClassVar[bool] = True
    """Whether each source must raise the covariance's rank, which coherent ones do not."""
    snapshots_per_sensor: ClassVar[float] = 1.0
    """With fewer than this, the reply warns."""

    @abstractmethod
    def locate(self, system: Eigensystem, count: int) -> tuple[Reals, Callable[[], Reals]]:
        """The points of `count` sources in the averaged covariance, and its spectrum."""

    def fewest_snapshots(self, options: Options, sensors: int, count: int) -> int:
        return count if self.needs_full_rank else 1

    def check(self, array: Array, options: Options) -> None:
        refuse_options(options, PROGRAM_OPTIONS, "a sparse method such as taylor2")
        needs_line = self.needs_uniform_array or options.spatial_smoothing > 1
        if needs_line and not _is_uniform_line(array):
            raise InputError(
                "estimator.method" if self.needs_uniform_array else "estimator.spatial_smoothing",
                f"{options.method if self.needs_uniform_array else 'Spatial smoothing'} needs a "
                "uniform array: one line, with no gaps and no repeated positions. Use taylor2, "
                "which takes coherent sources on any geometry, or plain music.",
            )
        if options.spatial_smoothing >= array.size:
            raise InputError(
                "estimator.spatial_smoothing",
                f"{array.size} sensors hold {array.size - 1} subarrays at most. Give fewer.",
            )
        if options.forward_backward:
            ordered = array.points[_in_order(array)]
            if np.ptp(ordered + ordered[::-1], axis=0).max() >= _POSITION_TOLERANCE:
                raise InputError(
                    "estimator.forward_backward",
                    "Forward-backward averaging needs an array that is its own mirror image. "
                    "Use taylor2, which handles coherent sources on any geometry.",
                )

    def answer(self, run: Run) -> Answer:
        options, first = run.preparation.options, run.detect()
        count, sensors = (
            first.summary.fitted,
            run.preparation.array.size - options.spatial_smoothing + 1,
        )
        averaged = options.spatial_smoothing * (2 if options.forward_backward else 1)
        looks = int(run.detection.snapshots) * averaged
        # A record that is long enough as given is not refused for what a cure took from it.
        given = max(looks, run.recorded * averaged)
        self._check_sizes(options, min(sensors, run.plan.places), given, count)
        points, spectrum = self.locate(self._eigensystem(run, first), count)
        proposals = np.column_stack([points, np.zeros(len(points))])
        answer = Answer(detect_again(run, first, proposals), spectrum)
        advised = math.ceil(self.snapshots_per_sensor * sensors)
        if looks < advised:
            message = (
                f"{options.method} is unreliable with fewer than {advised} snapshots, and has "
                f"{looks}. Record more, or use taylor2, which needs only one."
            )
            answer.caveats.append(Caveat("too_few_snapshots", message))
        return answer

    def _eigensystem(self, run: Run, first: Outcome) -> Eigensystem:
        options, snapshots = run.preparation.options, run.detection.snapshots
        manifold, data = run.manifold(first), first.data
        curvature = float(first.points[0, 3]) if len(first.points) else run.detection.curvature
        order, points = np.arange(data.shape[1]), first.points[:, :4].copy()
        if self.needs_uniform_array or options.spatial_smoothing > 1 or options.forward_backward:
            covariance, manifold = _as_ideal(manifold, first, snapshots)
            order, curvature, points[:, 3] = _in_order(run.preparation.array), 0.0, 0.0
        else:
            covariance = data.T @ data.conj() / snapshots
        run.work[0] -= len(order) ** 2 * (200 + 2 * len(order) + 4 * options.spatial_smoothing)
        # A fit that is itself warned of cannot show that sources are coherent.
        is_doubted = any(note.kind in _DOUBTS_OF_THE_FIT for note in first.notes)
        if self.needs_full_rank and len(points) > 1 and not is_doubted:
            _refuse_coherent(responses(manifold, points).T[order], first, snapshots, options)
        covariance = _averaged(covariance[np.ix_(order, order)], options)
        size = len(covariance)
        covariance += np.eye(size) * options.diagonal_loading * np.trace(covariance) / size
        powers, vectors = np.linalg.eigh(covariance)
        return Eigensystem(
            BeamPower(manifold._replace(places=manifold.places[:, order[:size]].copy()), run.work),
            np.maximum(powers, 1e-13 * powers[-1])[::-1],
            vectors.T[::-1],
            run.grid(first),
            curvature,
            run.detection.scale**2,
            options.readout == "merged",
        )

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


def _is_uniform_line(array: Array) -> bool:
    if array.dimensions > 1:
        return False
    positions = np.sort(array.positions)
    even = np.linspace(positions[0], positions[-1], array.size)
    return bool(np.abs(positions - even).max() < _POSITION_TOLERANCE)


def _in_order(array: Array) -> Integers:
    """Along a line; elsewhere along a slant that no two rows of sensors share."""
    own = array.phase_sign * array.points @ array.axes.T
    return np.argsort(own @ ([1, 0, 0] if array.dimensions == 1 else [1, 0.6180339, 0.4142136]))


def _as_ideal(manifold: Manifold, first: Outcome, snapshots: float) -> tuple[Complexes, Manifold]:
    """The covariance of an array with no gains, coupling or pattern, and that array."""
    variance, mixing = first.summary.noise_variance, manifold.mixing
    focus = focus_at(
        manifold, tuple(first.points[0, :4].tolist()) if len(first.points) else NOWHERE
    )
    unmixing = np.linalg.pinv(mixing).astype(complex, order="C") if mixing.size else mixing
    covariance = signal_covariance(first.data, snapshots, variance, manifold.gains, unmixing, focus)
    ideal = manifold._replace(gains=focus[:0], mixing=mixing[:0], pattern=manifold.pattern[:0])
    return covariance + variance * np.eye(len(covariance)), ideal


def _averaged(ordered: Complexes, options: Options) -> Complexes:
    """Smoothed over the subarrays, and averaged with its mirror image."""
    subarrays = options.spatial_smoothing
    size = len(ordered) - subarrays + 1
    mean = np.zeros((size, size), dtype=complex)
    for first in range(subarrays):
        mean += ordered[first : first + size, first : first + size] / subarrays
    return (mean + mean[::-1, ::-1].conj()) / 2 if options.forward_backward else mean


def _refuse_coherent(
    steering: Complexes, first: Outcome, snapshots: float, options: Options
) -> None:
    """Refuse if sources are plainly there, but their correlation sinks one into the noise."""
    sources = first.amplitudes @ first.amplitudes.conj().T / snapshots
    as_seen, if_independent = (
        np.linalg.eigvalsh(_averaged(steering @ matrix @ steering.conj().T, options))
        for matrix in (sources, np.diag(np.diag(sources)))
    )
    weakest = -len(sources)
    noise = first.summary.noise_variance * (1 + 2 * math.sqrt(len(steering) / snapshots))
    if as_seen[weakest] < min(noise + 1e-9, _COHERENT_SHARE * if_independent[weakest]):
        raise InputError(
            "estimator.method",
            f"The sources are coherent, so {options.method} would give wrong angles. Use taylor2 "
            "or ml, or more spatial_smoothing with forward_backward on a uniform array.",
        )
