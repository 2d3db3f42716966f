"""What a recording's estimate returns: columns, under the names of the HTTP reply."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from estimator.display import tables
from estimator.numerics.types import Reals
from estimator.result import Caveat

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Columns = dict[str, np.ndarray]
_ROWS_SHOWN = 40
_FORMS = {"block": "d", "time_s": ".3f", "low_hz": ".0f", "high_hz": ".0f"}


@dataclass(frozen=True, slots=True)
class RecordingCaveat:
    caveat: Caveat
    blocks: tuple[int, ...] = ()
    """Empty if it is about the array, or the recording, as a whole."""

    def __getattr__(self, name: str) -> Any:
        """It has the fields of any warning."""
        if name in Caveat.__slots__:
            return getattr(self.caveat, name)
        raise AttributeError(name)

    def to_dict(self) -> dict[str, Any]:
        return self.caveat.to_dict() | {"blocks": list(self.blocks)}


@dataclass(frozen=True, slots=True)
class Spectrogram:
    time_s: Reals
    frequency_hz: Reals
    power_db: Reals
    """A row for each time: the channels' mean power in each step of frequency."""
    windows: np.ndarray
    """How many transforms each row is the mean of."""

    def to_dict(self) -> dict[str, Any]:
        names = "time_s", "frequency_hz", "power_db"
        return {name: getattr(self, name).tolist() for name in names}


@dataclass(slots=True)
class Recording:
    """What `estimate_recording` returns: tables, each a dict of NumPy columns of one length.

    Examples
    --------
    >>> band = read("demo/band.sigmf-meta")
    >>> estimate_recording(band.array, band.values, 1.024e6).points["block"].tolist()
    [0, 0, 0, 0, 0, 0, 0]
    """

    points: Columns
    """`block`, `time_s`, `low_hz`, `high_hz`, and a column for each field of a source."""
    candidates: Columns
    blocks: Columns
    """`start_s` and `stop_s`, for each block."""
    warnings: list[RecordingCaveat]
    elapsed_ms: float
    spectrogram: Spectrogram | None = None

    def __str__(self) -> str:
        return tables.as_text(self.parts(_ROWS_SHOWN))

    def _repr_html_(self) -> str:
        return tables.as_html(self.parts(_ROWS_SHOWN))

    def parts(self, most_rows: int | None = None) -> tables.Parts:
        """The lines and tables that it prints as.

        Parameters
        ----------
        most_rows : int, optional
            Of each table. Left out, all.

        Examples
        --------
        >>> band = read("demo/band.sigmf-meta")
        >>> len(estimate_recording(band.array, band.values, 1.024e6).parts(2)[1].rows)
        2
        """
        count, blocks = len(self.points["block"]), len(self.blocks["start_s"])
        parts: tables.Parts = [f"{count:,} point(s) in {blocks:,} block(s)"]
        parts += _table(self.points, most_rows)
        if len(self.candidates["block"]):
            parts += ["", tables.CANDIDATES]
            parts += _table(self.candidates, most_rows)
        for one in sorted(self.warnings, key=lambda one: one.caveat.cured):
            where = f" in {len(one.blocks):,} block(s)" if one.blocks else ""
            parts.append(tables.warning_line(one.caveat, where))
        return parts

    def plot(self) -> "Figure":
        """Bearing against time, under any spectrogram, which is coloured by direction.

        Examples
        --------
        >>> band = read("demo/band.sigmf-meta")
        >>> estimate_recording(band.array, band.values, 1.024e6).plot().savefig("band.png")
        """
        from estimator.recording.figure import recording_figure

        return recording_figure(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """The HTTP reply, in plain JSON types.

        Examples
        --------
        >>> band = read("demo/band.sigmf-meta")
        >>> estimate_recording(band.array, band.values, 1.024e6).to_dict()["blocks"]["start_s"]
        [0.0]
        """
        named = {"points": self.points, "candidates": self.candidates, "blocks": self.blocks}
        reply: dict[str, Any] = {
            name: {field: values.tolist() for field, values in table.items()}
            for name, table in named.items()
        }
        if self.spectrogram is not None:
            reply["spectrogram"] = self.spectrogram.to_dict()
        warnings = [one.to_dict() for one in self.warnings]
        return reply | {"warnings": warnings, "elapsed_ms": self.elapsed_ms}


def _table(columns: Columns, most: int | None) -> tables.Parts:
    count, angles = len(columns["block"]), tables.table_of(columns, most)
    rows = [
        [format(columns[name][index], form) for name, form in _FORMS.items()] + row
        for index, row in enumerate(angles.rows)
    ]
    more = [f"and {count - len(rows):,} more"] if count > len(rows) else []
    return [tables.Table([*_FORMS, *angles.names], rows), *more] if count else []
