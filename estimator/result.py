"""What an estimate returns. The field names are those of the HTTP reply."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from estimator.caveat import Caveat, WarningCode
from estimator.display import tables
from estimator.numerics.types import Complexes, Reals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Status = Literal["optimal", "fallback", "not_converged"]
Refinement = Literal["none", "local", "search", "coarray"]


class Wording(NamedTuple):
    """The words of a warning, before they are filled in."""

    code: WarningCode
    cause: str
    finding: str
    """Said of one estimate. It may name `here`, `there`, `value`, `channels` and `sources`."""
    cure: str
    in_general: str = ""
    """Said of a frame's detections, if the finding names what differs between them."""


@dataclass(slots=True)
class Source:
    """One direction of arrival, with its error bar and its confidence.

    Examples
    --------
    >>> line = Array.uniform(8)
    >>> [source] = estimate(line, 2 * line.steering(0.5)).sources
    >>> round(source.angle_deg, 3), round(source.power, 3)
    (30.0, 4.0)
    """

    angle_deg: float
    """asin u: on a line, the angle from broadside, positive towards rising positions."""
    u: float
    """The direction's part along a line; on any other array, its y part."""
    std_deg: float
    """The standard deviation of `angle_deg`."""
    power: float
    """At one sensor, in the data's units squared."""
    snr_db: float
    """At one sensor in one snapshot."""
    unrefined_u: float
    """Where the method put it, before maximum-likelihood refinement."""
    amplitude: complex | None
    """At position 0, for one snapshot only."""
    azimuth_deg: float | None = None
    """From ahead towards the left."""
    elevation_deg: float | None = None
    """Above the x–y plane."""
    azimuth_std_deg: float | None = None
    elevation_std_deg: float | None = None
    """These four on any array but a line."""
    bearing_deg: float | None = None
    """Clockwise from ahead, from 0 to 360."""
    doppler: float | None = None
    """In cycles a loop, unfolded; with slots only."""
    range_m: float | None = None
    range_std_m: float | None = None
    """These two where the range was estimated."""
    confidence: float | None = None
    """The probability that a real source lies within a quarter of a beamwidth."""


@dataclass(slots=True)
class Candidate:
    """A direction that was seen but cannot be vouched for. Its fields mean what a `Source`'s do.

    Examples
    --------
    >>> line = Array.uniform(8)
    >>> [faint] = estimate(line, line.steering([0, 0.6]) @ [1, 0.02]).candidates
    >>> round(faint.u, 1), faint.cause
    (0.6, 'calibration_floor')
    """

    angle_deg: float
    u: float
    power: float
    cause: str
    """Why it is not a source."""
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    bearing_deg: float | None = None
    confidence: float | None = None
    """The probability that a real source lies within a quarter of a beamwidth."""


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
    azimuth_deg: Reals | None = None
    elevation_deg: Reals | None = None
    """Of each cell, on any array but a line."""


@dataclass(slots=True)
class Coefficients:
    """The block signal: a row for each cell of the grid `u`, a column for each of x1, x2, x3."""

    u: Reals
    blocks: Complexes
    azimuth_deg: Reals | None = None
    elevation_deg: Reals | None = None


@dataclass(slots=True)
class Estimate:
    """What `estimate` returns. It prints as a table.

    Examples
    --------
    >>> result = estimate(Array.uniform(8), read("demo/snapshots.npy"))
    >>> len(result.sources), round(result.noise_std, 2), result.warnings
    (3, 0.1, [])
    """

    sources: list[Source]
    """By rising angle."""
    noise_std: float
    """σ at one sensor, in the data's units."""
    residual_fraction: float
    """The share of the data's energy that the sources leave unexplained."""
    warnings: list[Caveat]
    """Read those that are not `cured` before you trust an angle."""
    diagnostics: Diagnostics
    """The method, the solver's status, and the time taken."""
    spectrum: Spectrum | None = None
    """If it was included."""
    coefficients: Coefficients | None = None
    """If they were included."""
    candidates: list[Candidate] = field(default_factory=list)
    """Directions that were seen but cannot be vouched for."""

    def __str__(self) -> str:
        return tables.as_text(self.parts())

    def _repr_html_(self) -> str:
        return tables.as_html(self.parts())

    def parts(self) -> tables.Parts:
        """The lines and tables that it prints as.

        Examples
        --------
        >>> estimate(Array.uniform(4), np.ones(4)).parts()[0].names[:2]
        ['angle_deg', 'std_deg']
        """
        sources, candidates = tables.columns_of(self.sources), tables.columns_of(self.candidates)
        parts: tables.Parts = [tables.table_of(sources) if sources else "No source was found."]
        if candidates:
            parts += ["", tables.CANDIDATES, tables.table_of(candidates)]
        summary = (
            f"{self.diagnostics.method}: noise_std {self.noise_std:.3g}, "
            f"residual_fraction {self.residual_fraction:.3g}"
        )
        return [*parts, "", summary, *map(tables.warning_line, tables.doubts_first(self.warnings))]

    def plot(
        self, axes: "Axes | None" = None, view_deg: tuple[float, float] | None = None
    ) -> "Figure":
        """Draw the sources and candidates, over the spectrum if that was included.

        Parameters
        ----------
        axes : matplotlib Axes, optional
            To draw there, and not in a new figure.
        view_deg : (float, float), optional
            The lowest and highest azimuth to show.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> estimate(Array.uniform(8), np.ones(8), include="spectrum").plot().savefig("beam.png")
        """
        from estimator.display.figures import estimate_figure

        found = tables.columns_of(self.sources), tables.columns_of(self.candidates)
        return estimate_figure(found, self.spectrum, self.diagnostics.method, axes, view_deg)

    def to_dict(self) -> dict[str, Any]:
        """The HTTP reply, in plain JSON types.

        Examples
        --------
        >>> estimate(Array.uniform(4), np.ones(4)).to_dict()["diagnostics"]["method"]
        'taylor2'
        """
        reply: dict[str, Any] = {
            "sources": [_source_to_dict(source) for source in self.sources],
            "candidates": [_present(candidate) for candidate in self.candidates],
            "noise_std": self.noise_std,
            "residual_fraction": self.residual_fraction,
            "warnings": [caveat.to_dict() for caveat in self.warnings],
            "diagnostics": _fields(self.diagnostics),
        }
        if self.spectrum is not None:
            reply["spectrum"] = _as_lists(self.spectrum)
        if self.coefficients is not None:
            reply["coefficients"] = _as_lists(self.coefficients)
        return reply


def _fields(record: Any) -> dict[str, Any]:
    # dataclasses.asdict copies deeply, which costs as much as a solve.
    return {name: getattr(record, name) for name in record.__slots__}


def _present(record: Any) -> dict[str, Any]:
    names = record.__slots__
    return {name: value for name in names if (value := getattr(record, name)) is not None}


def _as_lists(record: Any) -> dict[str, Any]:
    return {
        name: {"re": row.real.tolist(), "im": row.imag.tolist()}
        if row.dtype.kind == "c"
        else row.tolist()
        for name, row in _present(record).items()
    }


def _source_to_dict(source: Source) -> dict[str, Any]:
    fields = _present(source)
    if source.amplitude is not None:
        fields["amplitude"] = {"re": source.amplitude.real, "im": source.amplitude.imag}
    return fields
