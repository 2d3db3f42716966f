"""What an estimate returns. The field names are those of the HTTP reply."""

from dataclasses import dataclass
from typing import Any, Literal

from estimator.numerics.types import Complexes, Reals

WarningCode = Literal[
    "aliasing",
    "ambiguous_angle",
    "ambiguous_pairs",
    "dead_channel",
    "fewer_sources",
    "more_sources",
    "not_converged",
    "option_ignored",
    "outside_field_of_view",
    "poor_fit",
    "positions_look_like_metres",
    "positive_model_mismatch",
    "reading_assumed",
    "solver_fallback",
    "sources_too_close",
    "too_few_snapshots",
    "unsigned_samples",
    "weak_source",
]
Status = Literal["optimal", "fallback", "not_converged"]
Refinement = Literal["none", "local", "search", "coarray"]


@dataclass(frozen=True, slots=True)
class Caveat:
    """A warning: a reason to doubt the answer, with a stable code."""

    code: WarningCode
    message: str
    cause: str | None = None
    """The finer diagnosis, such as `clipping`. The list of causes is open."""
    channels: tuple[int, ...] | None = None
    """The channels concerned, counting from 0."""

    def to_dict(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"code": self.code, "message": self.message}
        if self.cause is not None:
            fields["cause"] = self.cause
        if self.channels is not None:
            fields["channels"] = list(self.channels)
        return fields


@dataclass(slots=True)
class Source:
    angle_deg: float
    u: float
    std_deg: float
    power: float
    snr_db: float
    unrefined_u: float
    amplitude: complex | None
    """At position 0, for one snapshot only."""


@dataclass(slots=True)
class Diagnostics:
    method: str
    solver: str | None
    """The solver that gave the answer; None for a method that solves no program."""
    status: Status
    objective: float | None
    duality_gap: float | None
    """A proven bound on the objective's distance from the optimum, relative to the objective."""
    mu: float | None
    eta: float | None
    grid_size: int
    refinement: Refinement
    """`search` says that refinement added or moved a source that the method had not found."""
    elapsed_ms: float


@dataclass(slots=True)
class Spectrum:
    u: Reals
    angle_deg: Reals
    power: Reals
    """Linear. In the data's units squared, except for a subspace method, whose peak is 1."""


@dataclass(slots=True)
class Coefficients:
    """The block signal: a row for each cell of the grid `u`, a column for each of x1, x2, x3."""

    u: Reals
    blocks: Complexes


@dataclass(slots=True)
class Estimate:
    sources: list[Source]
    """By rising angle."""
    noise_std: float
    residual_fraction: float
    warnings: list[Caveat]
    diagnostics: Diagnostics
    spectrum: Spectrum | None = None
    coefficients: Coefficients | None = None

    def to_dict(self) -> dict[str, Any]:
        """The HTTP reply, in plain JSON types."""
        reply: dict[str, Any] = {
            "sources": [_source_to_dict(source) for source in self.sources],
            "noise_std": self.noise_std,
            "residual_fraction": self.residual_fraction,
            "warnings": [caveat.to_dict() for caveat in self.warnings],
            "diagnostics": _fields(self.diagnostics),
        }
        if self.spectrum is not None:
            reply["spectrum"] = {name: row.tolist() for name, row in _fields(self.spectrum).items()}
        if self.coefficients is not None:
            blocks = self.coefficients.blocks
            reply["coefficients"] = {
                "u": self.coefficients.u.tolist(),
                "blocks": {"re": blocks.real.tolist(), "im": blocks.imag.tolist()},
            }
        return reply


def _fields(record: Any) -> dict[str, Any]:
    # dataclasses.asdict copies deeply, which costs as much as a solve.
    return {name: getattr(record, name) for name in record.__slots__}


def _source_to_dict(source: Source) -> dict[str, Any]:
    fields = _fields(source)
    amplitude = fields.pop("amplitude")
    if amplitude is not None:
        fields["amplitude"] = {"re": amplitude.real, "im": amplitude.imag}
    return fields
