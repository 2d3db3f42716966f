"""Estimates scored against the truth."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from estimator.array.axes import angles_deg, direction
from estimator.array.geometry import Array
from estimator.calibration.cost import check_time
from estimator.calibration.reference import AnyReferences, Recording, blamed_on, recordings_of
from estimator.errors import InputError
from estimator.numerics.allowance import current_budget
from estimator.numerics.types import Reals
from estimator.options import Options
from estimator.pipeline import Estimator
from estimator.result import Estimate, Source

Z95 = 1.959964
# A source further from the truth than this, and than a beamwidth, is a ghost and a miss.
_LEAST_GATE_DEG = 5.0


@dataclass(frozen=True, slots=True)
class Match:
    """A true source, and the error of its estimate; None for one that was missed."""

    true_deg: float
    """The azimuth, or the angle from a line's broadside."""
    error_deg: float | None = None
    """The estimate less the truth."""
    std_deg: float | None = None
    true_elevation_deg: float | None = None
    elevation_error_deg: float | None = None
    elevation_std_deg: float | None = None
    """These three where the reference gave an elevation, and the array can tell one."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """How one reference fared."""

    index: int
    id: str | int | None
    matches: list[Match]
    ghosts: int
    estimate: Estimate | None = None

    @property
    def misses(self) -> int:
        return sum(match.error_deg is None for match in self.matches)

    def to_dict(self) -> dict[str, Any]:
        matches = [{name: getattr(one, name) for name in Match.__slots__} for one in self.matches]
        own = {"index": self.index, "id": self.id, "matches": matches}
        own |= {"misses": self.misses, "ghosts": self.ghosts}
        return own if self.estimate is None else own | self.estimate.to_dict()

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        matches = [Match(**match) for match in fields["matches"]]
        return cls(fields["index"], fields["id"], matches, fields["ghosts"])


@dataclass(frozen=True, slots=True)
class Scores:
    """Estimates scored against their truth.

    Errors and coverage are over the sources that were found, and None if there were none.

    Examples
    --------
    >>> line = Array.uniform(8)
    >>> scores = evaluate(line, [Reference(line.steering(0.5), angle_deg=[30, -40])])
    >>> scores.misses, scores.ghosts
    (1, 0)
    """

    rmse_deg: float | None
    """Of the azimuth, or of the angle from a line's broadside."""
    bias_deg: float | None
    """The mean of the estimate less the truth."""
    elevation_rmse_deg: float | None
    """Where the references give elevations."""
    coverage: float | None
    """The share of the 95% intervals that hold the truth, from 0 to 1."""
    misses: int
    """True sources with no estimate within a beamwidth, or within 5° if that is more."""
    ghosts: int
    """Estimates with no true source as near."""
    results: list[Outcome] = field(repr=False)
    """One for each reference, with its `matches` and its `estimate`."""

    @classmethod
    def of(cls, results: list[Outcome]) -> Self:
        """The scores of some references' outcomes.

        Parameters
        ----------
        results : list of Outcome
            Any part of a `Scores`' own `results`.

        Examples
        --------
        >>> line = Array.uniform(8)
        >>> scores = evaluate(line, [Reference(line.steering(0.5), angle) for angle in (29, 32)])
        >>> round(Scores.of(scores.results[1:]).rmse_deg, 2)
        2.0
        """
        across, up = errors_of(results)
        both = np.concatenate([across, up])
        return cls(
            _mean(across[:, 0] ** 2, 0.5),
            _mean(across[:, 0]),
            _mean(up[:, 0] ** 2, 0.5),
            _mean(np.abs(both[:, 0]) <= Z95 * both[:, 1]),
            sum(result.misses for result in results),
            sum(result.ghosts for result in results),
            results,
        )

    def to_dict(self) -> dict[str, Any]:
        """The HTTP reply, in plain JSON types.

        Examples
        --------
        >>> evaluate(Array.uniform(4), [Reference(np.ones(4), angle_deg=0)]).to_dict()["misses"]
        0
        """
        scores = {name: getattr(self, name) for name in self.__slots__}
        return scores | {"results": [result.to_dict() for result in self.results]}


def evaluate(array: Array, references: AnyReferences, options: Options | None = None) -> Scores:
    """Estimate each reference, and score the estimates against its truth.

    Parameters
    ----------
    array : Array
        Calibrated or not.
    references : iterable of Reference, or of dicts as in a request
        Each needs its angles.
    options : Options, optional
        Those of the estimates.

    Returns
    -------
    Scores
        Errors in degrees, misses and ghosts.

    Examples
    --------
    >>> line = Array.uniform(8)
    >>> round(evaluate(line, [Reference(line.steering(0.5), angle_deg=29)]).bias_deg, 2)
    1.0
    """
    estimator, recordings = Estimator(array, options), with_truth(recordings_of(array, references))
    return Scores.of([outcome_of(estimator, recording) for recording in recordings])


def with_truth(recordings: list[Recording]) -> list[Recording]:
    for recording in recordings:
        if recording.directions is None:
            raise InputError(
                f"references.{recording.index}.angle_deg",
                "This reference has no truth. Give angle_deg, or azimuth_deg and elevation_deg; "
                "or an empty list if there was no source.",
            )
    return recordings


def outcome_of(estimator: Estimator, recording: Recording) -> Outcome:
    from scipy.optimize import linear_sum_assignment

    check_time()
    with blamed_on(recording.index):
        estimate = estimator.estimate(recording.measurement, budget=current_budget())
    estimate.warnings = [*recording.caveats, *estimate.warnings]
    array, truth = estimator.array, np.asarray(recording.directions)
    apart = truth[:, np.newaxis] - directions_of(array, estimate.sources)
    distances = np.linalg.norm(array.visible_part(apart), axis=-1)
    gate = min(max(array.beamwidth, math.radians(_LEAST_GATE_DEG)), 1.0)
    rows, columns = linear_sum_assignment(np.minimum(distances, 2 * gate) ** 2)
    pairs = zip(rows.tolist(), columns.tolist(), strict=True)
    found = {k: estimate.sources[j] for k, j in pairs if distances[k, j] <= gate}
    matches = [_match(array, recording, towards, found.get(k)) for k, towards in enumerate(truth)]
    ghosts = len(estimate.sources) - len(found)
    return Outcome(recording.index, recording.id, matches, ghosts, estimate)


def directions_of(array: Array, sources: Sequence[Source]) -> Reals:
    if array.dimensions == 1:
        return array.line_directions([source.u for source in sources])
    angles = [(source.azimuth_deg, source.elevation_deg) for source in sources]
    return direction(*np.array(angles, dtype=float).reshape(-1, 2).T)


def errors_of(results: Sequence[Outcome]) -> tuple[Reals, Reals]:
    """Rows of an error and its stated deviation: across, and in elevation."""
    matches = [match for result in results for match in result.matches]
    across = [(m.error_deg, m.std_deg) for m in matches if m.error_deg is not None]
    up = [
        (m.elevation_error_deg, m.elevation_std_deg)
        for m in matches
        if m.elevation_error_deg is not None
    ]
    return np.array(across, dtype=float).reshape(-1, 2), np.array(up, dtype=float).reshape(-1, 2)


def _match(array: Array, recording: Recording, towards: Reals, source: Source | None) -> Match:
    if array.dimensions == 1:
        angle = round(math.degrees(math.asin(np.clip(towards @ array.axes[0], -1, 1))), 9)
        return Match(angle, source.angle_deg - angle, source.std_deg) if source else Match(angle)
    azimuth, elevation = (round(float(angle), 9) for angle in angles_deg(towards))
    stated = elevation if recording.has_elevation else None
    if source is None or source.azimuth_deg is None or source.elevation_deg is None:
        return Match(azimuth, true_elevation_deg=stated)
    across = azimuth, (source.azimuth_deg - azimuth + 180) % 360 - 180, source.azimuth_std_deg
    if stated is None:
        return Match(*across)
    return Match(*across, stated, source.elevation_deg - stated, source.elevation_std_deg)


def _mean(values: np.ndarray, power: float = 1) -> float | None:
    return float(values.mean()) ** power if values.size else None
