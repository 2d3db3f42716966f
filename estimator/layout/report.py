"""What the analysis of a layout returns. The field names are those of the HTTP reply."""

from typing import TYPE_CHECKING

from estimator.display import tables
from estimator.layout.curves import BoundByAngle, Lags, Part, Pattern

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Angle = float | tuple[float, float] | None
_SHAPES = {1: "on a line", 2: "in a plane", 3: "in space"}


class Layout(Part):
    """What `analyse` returns. It prints as a short table.

    The beam is unweighted, and by default steered to the middle of the view. On a line, azimuth is
    the angle from broadside, and what concerns elevation is null.

    Examples
    --------
    >>> round(analyse(Array.uniform(8)).peak_sidelobe_db, 1)
    -12.8
    """

    channels: int
    dimensions: int
    """1 for a line, 2 for a plane, and else 3."""
    aperture: float
    """In wavelengths, along the longest axis."""
    field_of_view_deg: tuple[float, float]
    elevation_view_deg: tuple[float, float] | None
    steered_azimuth_deg: float
    steered_elevation_deg: float | None
    beamwidth_deg: float | None
    """In azimuth, between the half-power points; null if the beam never falls that far."""
    elevation_beamwidth_deg: float | None
    peak_sidelobe_db: float | None
    """The highest in the view; 0 is a grating lobe, and null says that there is none."""
    unambiguous_view_deg: tuple[float, float]
    """The widest range of azimuth about the view's middle in which no two directions look alike."""
    unambiguous_elevation_view_deg: tuple[float, float] | None
    most_sources: int
    """The most that many snapshots can identify: one fewer than the distinct places."""
    most_sources_in_one_snapshot: int
    most_uncorrelated_sources: int
    """The most for which the co-array has enough lags."""
    pattern: Pattern
    elevation_pattern: Pattern | None
    coarray: Lags
    bound: BoundByAngle

    def __str__(self) -> str:
        return tables.as_text(self._parts())

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return tables.as_html(self._parts())

    def plot(self, axes: "Axes | None" = None) -> "Figure":
        """Draw the beam pattern, the Cramér–Rao bound and the co-array.

        Parameters
        ----------
        axes : matplotlib Axes, optional
            To draw the beam pattern alone there.

        Examples
        --------
        >>> analyse(Array.uniform(8)).plot().savefig("layout.png")
        """
        from estimator.layout.figure import draw_beam, layout_figure

        if axes is None:
            return layout_figure(self.pattern, self.elevation_pattern, self.bound, self.coarray)
        draw_beam(axes, self.pattern, self.elevation_pattern)
        return axes.figure.figure

    def _parts(self) -> tables.Parts:
        bound, lobe, lags = self.bound, self.peak_sidelobe_db, self.coarray
        offsets = [abs(angle - self.steered_azimuth_deg) for angle in bound.angle_deg]
        nearest = offsets.index(min(offsets))
        upwards = bound.elevation_std_deg[nearest] if bound.elevation_std_deg else None
        rows: dict[str, tuple[_Angle, _Angle]] = {
            "view": (self.field_of_view_deg, self.elevation_view_deg),
            "unambiguous view": (self.unambiguous_view_deg, self.unambiguous_elevation_view_deg),
            "steered to": (self.steered_azimuth_deg, self.steered_elevation_deg),
            "half-power beamwidth": (self.beamwidth_deg, self.elevation_beamwidth_deg),
            "Cramér–Rao bound": (bound.std_deg[nearest], upwards),
        }
        angles = ["azimuth", "elevation"] if self.dimensions > 1 else ["from broadside"]
        cells = [[name, *map(_degrees, pair[: len(angles)])] for name, pair in rows.items()]
        gapless = "" if lags.contiguous is None else f", {lags.contiguous:,} of them contiguous"
        return [
            f"{self.channels:,} channels {_SHAPES[self.dimensions]}, with an aperture of "
            f"{self.aperture:.4g} wavelengths",
            "",
            tables.Table(["degrees", *angles], cells),
            "",
            f"The bound is for one source at {bound.angle_deg[nearest]:z.3g} degrees, at "
            f"{bound.snr_db:g} dB in {tables.counted(bound.snapshots, 'snapshot')}.",
            f"Peak side lobe: {'none' if lobe is None else f'{lobe:z.1f} dB'}.",
            f"Co-array: {lags.distinct:,} distinct lags{gapless}.",
            f"Most sources: {self.most_sources_in_one_snapshot:,} from one snapshot, "
            f"{self.most_sources:,} from many, {self.most_uncorrelated_sources:,} if uncorrelated.",
        ]


def _degrees(value: _Angle) -> str:
    if isinstance(value, tuple):
        return " to ".join(map(_degrees, value))
    return "-" if value is None else f"{value:z.3g}"
