"""What a frame's estimate returns: columns, under the names of the HTTP reply."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from estimator.array.geometry import Array
from estimator.detection import error_bars as column
from estimator.detection import notes as kinds
from estimator.display import tables
from estimator.numerics.types import Integers
from estimator.radar import frame_pass
from estimator.radar.frame_pass import Block
from estimator.reporting.advice import advised
from estimator.reporting.caveats import UNCALIBRATED_DIRECTION, marked, outside_calibration
from estimator.reporting.report import RANGE_SIGMAS, bearing_of
from estimator.reporting.wording import CANDIDATE_CAUSES, WORDINGS, having, is_cured
from estimator.result import Caveat, WarningCode

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Columns = dict[str, np.ndarray]
_CAUSES = np.array([CANDIDATE_CAUSES.get(kind, "") for kind in range(max(CANDIDATE_CAUSES) + 1)])


@dataclass(frozen=True, slots=True, eq=False)
class FrameCaveat:
    """A warning, and the detections that it is about."""

    code: WarningCode
    cause: str | None
    message: str
    detections: Integers
    """Empty if it is about the array, or the frame, as a whole."""
    channels: tuple[int, ...] | None = None
    cured: bool = False
    """True if the fault was corrected and the answer stands; false if the answer is in doubt."""

    @classmethod
    def of(cls, caveat: Caveat, detections: Integers | None = None) -> "FrameCaveat":
        """Without `detections`, a warning about the whole."""
        which = np.empty(0, np.int64) if detections is None else detections
        return cls(caveat.code, caveat.cause, caveat.message, which, caveat.channels, caveat.cured)

    def to_dict(self) -> dict[str, Any]:
        caveat = Caveat(self.code, self.message, self.cause, self.channels, self.cured)
        return caveat.to_dict() | {"detections": self.detections.tolist()}


@dataclass(slots=True)
class Frame:
    """What `estimate_frame` returns: tables, each a dict of NumPy columns of one length.

    Examples
    --------
    >>> line = Array.uniform(8)
    >>> estimate_frame(line, line.steering([0.1, 0.4]).T).points["detection"].tolist()
    [0, 1]
    """

    points: Columns
    """`detection`, and a column for each field of a source. NaN stands for none."""
    detections: Columns
    """`noise_std`, `residual_fraction` and `method`, for each detection."""
    candidates: Columns
    """Directions that were seen but cannot be vouched for, each with its `cause`."""
    warnings: list[FrameCaveat]
    """Each lists the `detections` that it is about."""
    elapsed_ms: float
    """The time that the estimate took."""

    def __str__(self) -> str:
        return tables.as_text(self.parts())

    def _repr_html_(self) -> str:
        return tables.as_html(self.parts())

    def parts(self) -> tables.Parts:
        """The lines and tables that it prints as.

        Examples
        --------
        >>> estimate_frame(Array.uniform(4), np.ones((1, 4))).parts()[0]
        '1 point from 1 detection'
        """
        points = tables.counted(len(self.points["u"]), "point")
        detections = tables.counted(len(self.detections["noise_std"]), "detection")
        parts: tables.Parts = [f"{points} from {detections}"]
        if len(self.points["u"]):
            parts += tables.first_rows(self.points)
        if len(self.candidates["u"]):
            parts += ["", tables.CANDIDATES, *tables.first_rows(self.candidates)]
        parts += [""] if self.warnings else []
        for caveat in tables.doubts_first(self.warnings):
            concerned = len(caveat.detections)
            where = tables.counted(concerned, "detection") if concerned else "the whole frame"
            parts.append(tables.warning_line(caveat, f" on {where}"))
        return parts

    def plot(self, axes: "Axes | None" = None) -> "Figure":
        """Draw each point's elevation, or else its detection, against its angle.

        Parameters
        ----------
        axes : matplotlib Axes, optional
            To draw there, and not in a new figure.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> estimate_frame(Array.uniform(4), np.ones((1, 4))).plot().savefig("frame.png")
        """
        from estimator.display.figures import frame_figure

        return frame_figure(self.points, self.candidates, axes)

    def to_dict(self, *, arrays: bool = False) -> dict[str, Any]:
        """The HTTP reply, in plain JSON types.

        Parameters
        ----------
        arrays : bool
            Leave the columns of numbers as NumPy arrays.

        Examples
        --------
        >>> estimate_frame(Array.uniform(4), np.ones((1, 4))).to_dict()["points"]["detection"]
        [0]
        """
        named = {
            "points": self.points,
            "detections": self.detections,
            "candidates": self.candidates,
        }
        reply: dict[str, Any] = {
            name: {field: _written(values, arrays) for field, values in table.items()}
            for name, table in named.items()
        }
        warnings = [caveat.to_dict() for caveat in self.warnings]
        return reply | {"warnings": warnings, "elapsed_ms": self.elapsed_ms}


def _written(values: np.ndarray, arrays: bool) -> Any:
    if values.dtype.kind == "c":
        return {"re": _written(values.real, arrays), "im": _written(values.imag, arrays)}
    if arrays and values.dtype.kind in "fi":
        return np.ascontiguousarray(values)
    if values.dtype.kind == "f" and np.isnan(values).any():
        return np.where(np.isnan(values), np.array(None), values).tolist()
    return values.tolist()


def point_columns(array: Array, block: Block, range_given: bool) -> Columns:
    rows = block.points.T
    detection = rows[frame_pass.DETECTION].astype(np.int64)
    columns = {
        "detection": detection,
        "angle_deg": rows[column.ANGLE],
        "u": rows[column.U],
        "std_deg": rows[column.ANGLE_STD],
        "power": rows[column.POWER],
        "snr_db": 10 * np.log10(rows[frame_pass.SNR]),
        "unrefined_u": rows[column.UNREFINED_U],
        "amplitude": rows[column.AMPLITUDE_RE] + 1j * rows[column.AMPLITUDE_IM],
    }
    if array.dimensions > 1:
        columns |= _in_space(rows[column.AZIMUTH], rows[column.ELEVATION])
        columns["azimuth_std_deg"] = rows[column.AZIMUTH_STD]
        columns["elevation_std_deg"] = rows[column.ELEVATION_STD]
    if array.slots is not None and not np.isnan(block.found[:, frame_pass.UNFOLDED]).any():
        columns["doppler"] = block.found[detection, frame_pass.UNFOLDED]
    curvature, spread = np.abs(rows[3]), rows[column.CURVATURE_STD]
    is_told = (block.found[detection, frame_pass.IS_CURVED] > 0) & (
        curvature > RANGE_SIGMAS * spread
    )
    if array.wavelength_m and not range_given and is_told.any():
        curvature = np.where(is_told, curvature, np.nan)
        columns["range_m"] = array.wavelength_m / curvature
        columns["range_std_m"] = columns["range_m"] * spread / curvature
    return _contiguous(columns | {"confidence": rows[column.CONFIDENCE]})


def candidate_columns(array: Array, block: Block) -> Columns:
    rows = block.candidates.T
    columns = {
        "detection": rows[frame_pass.DETECTION].astype(np.int64),
        "angle_deg": rows[column.ANGLE],
        "u": rows[column.U],
        "power": rows[column.POWER],
        "cause": _CAUSES[rows[column.CAUSE].astype(int)],
    }
    if array.dimensions > 1:
        columns |= _in_space(rows[column.AZIMUTH], rows[column.ELEVATION])
    return _contiguous(columns | {"confidence": rows[column.CONFIDENCE]})


def _contiguous(columns: Columns) -> Columns:
    return {name: np.ascontiguousarray(values) for name, values in columns.items()}


def _in_space(azimuth: np.ndarray, elevation: np.ndarray) -> Columns:
    return {"azimuth_deg": azimuth, "elevation_deg": elevation, "bearing_deg": bearing_of(azimuth)}


def frame_caveats(array: Array, block: Block) -> list[FrameCaveat]:
    raised, caveats = int(np.bitwise_or.reduce(block.flags[:, 0])), []
    for kind in (kind for kind in range(kinds.KINDS) if raised >> kind & 1):
        code, cause, finding, cure, in_general = WORDINGS[kind]
        channels = marked(block.channels, kind)
        message = f"{in_general or finding.format(channels=having(channels))} {cure}"
        message = advised(message, "frame")
        which = np.flatnonzero(block.flags[:, 0] >> kind & 1)
        values = block.flags[which, 1] >> kind & 1
        cured = np.array([is_cured(kind, 0), is_cured(kind, 1)])[values]
        for stands in np.unique(cured).tolist():
            caveats.append(
                FrameCaveat(code, cause, message, which[cured == stands], channels, stands)
            )
    strays = block.points[outside_calibration(array, block.points), frame_pass.DETECTION]
    if strays.size:
        caveats.append(FrameCaveat.of(UNCALIBRATED_DIRECTION, np.unique(strays).astype(np.int64)))
    return caveats
