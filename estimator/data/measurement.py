"""What the array recorded: one snapshot, many, or their covariance."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from estimator.array.geometry import Array
from estimator.caveat import Caveat
from estimator.errors import InputError
from estimator.numerics.types import Complexes

Layout = Literal["sensors_first", "time_first"]

_LAYOUTS = get_args(Layout)
# Wide enough for a matrix printed to four or five digits, as MATLAB and spreadsheets do.
_ROUNDING = 2e-4
# Squares of a covariance's entries must fit a double.
LARGEST_SAMPLE = 1e60


@dataclass(frozen=True, slots=True)
class Measurement:
    """Checked data. Build one with a `from_…` method, or with `read`.

    Examples
    --------
    >>> Measurement.from_snapshots(np.ones((8, 20))).snapshot_count
    20
    """

    kind: Literal["snapshot", "snapshots", "covariance"]
    """The request field that the data came in."""
    values: Complexes
    """M×T samples (T is 1 for a snapshot), or the M×M covariance."""
    snapshot_count: int
    """T."""
    layout: Layout = "sensors_first"
    """How the caller had it; `values` always has a row for each sensor."""
    range_m: float | None = None
    """From the origin of the positions, if it is known."""
    doppler: float | None = None
    """In cycles a loop, for an array with slots."""
    noise_std: float | None = None
    """This measurement's own, in place of that in the options."""
    array: Array | None = field(default=None, repr=False)
    """From `read`: the array that was given, completed by the file; or the file's own."""
    caveats: tuple[Caveat, ...] = ()
    """From `read`: its warnings, which an estimate puts before its own."""

    def __post_init__(self) -> None:
        if self.range_m is not None and not 0 < self.range_m < 1e30:
            raise InputError("range_m", f"Give a positive, finite range, not {self.range_m}.")
        if self.doppler is not None and not abs(self.doppler) <= 1e6:
            raise InputError("doppler", f"Give cycles a loop, such as -0.25; not {self.doppler}.")
        if self.noise_std is not None and not 0 <= self.noise_std <= 1e150:
            raise InputError("noise_std", f"Give a finite level from 0 up, not {self.noise_std}.")

    def told(self, **known: float | None) -> Self:
        """The same data, with more that is known of them.

        Parameters
        ----------
        **known : float or None
            `range_m`, `doppler` or `noise_std`. None changes nothing.

        Examples
        --------
        >>> Measurement.from_snapshot([1, 1j]).told(noise_std=0.1).noise_std
        0.1
        """
        given: dict[str, Any] = {name: value for name, value in known.items() if value is not None}
        return replace(self, **given) if given else self

    @classmethod
    def from_snapshot(cls, snapshot: ArrayLike) -> Self:
        """One instant's samples.

        Parameters
        ----------
        snapshot : array_like, M
            One for each sensor, as a list, a row or a column.

        Examples
        --------
        >>> Measurement.from_snapshot([1, 1j, -1]).values.shape
        (3, 1)
        """
        values = _as_complex(snapshot, "snapshot")
        if values.size not in values.shape:
            raise InputError(
                "snapshot",
                f"A snapshot is one value for each sensor, not shape {values.shape}. "
                "Give a matrix as snapshots.",
            )
        return cls("snapshot", _checked_finite(values.reshape(-1, 1), "snapshot"), 1)

    @classmethod
    def from_snapshots(cls, snapshots: ArrayLike, layout: Layout = "sensors_first") -> Self:
        """Many instants' samples.

        Parameters
        ----------
        snapshots : array_like, M×T
            Complex.
        layout : {"sensors_first", "time_first"}
            `time_first` says that they are T×M.

        Examples
        --------
        >>> Measurement.from_snapshots(np.ones((20, 8)), "time_first").values.shape
        (8, 20)
        """
        if layout not in _LAYOUTS:
            raise InputError("layout", f"Give sensors_first or time_first, not {layout!r}.")
        values = _as_complex(snapshots, "snapshots")
        if values.ndim != 2:
            raise InputError(
                "snapshots",
                f"Give a matrix of sensors by snapshots, not shape {values.shape}. "
                "Give a single vector as snapshot.",
            )
        if layout == "time_first":
            values = values.T
        return cls("snapshots", _checked_finite(values, "snapshots"), values.shape[1], layout)

    @classmethod
    def from_array(cls, samples: ArrayLike, layout: Layout = "sensors_first") -> Self:
        """A vector as one snapshot, or a matrix as many.

        Parameters
        ----------
        samples : array_like, M or M×T
            Complex.
        layout : {"sensors_first", "time_first"}
            `time_first` says that a matrix is T×M.

        Examples
        --------
        >>> Measurement.from_array(np.ones(8)).kind
        'snapshot'
        """
        values = _as_complex(samples, "snapshot")
        if values.size in values.shape and layout in _LAYOUTS:
            return cls.from_snapshot(values)
        return cls.from_snapshots(values, layout)

    @classmethod
    def from_covariance(cls, covariance: ArrayLike, snapshot_count: int) -> Self:
        """A sample covariance.

        Parameters
        ----------
        covariance : array_like, M×M
            R = Y·Yᴴ/T, with the noise left in.
        snapshot_count : int
            T, the number of snapshots behind it.

        Examples
        --------
        >>> samples = np.load("demo/snapshots.npy")
        >>> averaged = Measurement.from_covariance(samples @ samples.conj().T / 100, 100)
        >>> len(estimate(Array.uniform(8), averaged).sources)
        3
        """
        if not 1 <= snapshot_count <= 10**12:
            raise InputError(
                "snapshot_count", "Give the number of snapshots in the covariance, 1 to 10^12."
            )
        values = _as_complex(covariance, "covariance")
        if values.ndim != 2 or values.shape[0] != values.shape[1]:
            raise InputError(
                "covariance",
                f"A covariance is a square matrix, not shape {values.shape}. "
                "Give raw samples as snapshots.",
            )
        values = _checked_finite(values, "covariance", LARGEST_SAMPLE**2)
        return cls("covariance", _checked_covariance(values), int(snapshot_count))

    @property
    def sensors(self) -> int:
        """M."""
        return self.values.shape[0]

    def check_fits(self, sensors: int) -> None:
        """Refuse data of another size than the array, saying so when the transpose would fit.

        Parameters
        ----------
        sensors : int
            The array's size.

        Examples
        --------
        >>> Measurement.from_snapshot(np.ones(8)).check_fits(8)
        """
        if self.sensors == sensors:
            return
        cure = "Give one for each position."
        if self.kind == "snapshots" and self.snapshot_count == sensors:
            other = "time_first" if self.layout == "sensors_first" else "sensors_first"
            cure = f'The transpose would fit: transpose the matrix, or set "layout": "{other}".'
        elif self.kind == "snapshot" and self.sensors == 2 * sensors:
            cure = "If these are interleaved I and Q values, give them as [re, im] pairs."
        raise InputError(
            self.kind, f"The data have {self.sensors} channels for {sensors} sensors. {cure}"
        )


def _as_complex(data: ArrayLike, field: str) -> Complexes:
    try:
        values = np.asarray(data, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        raise InputError(field, "Give complex numbers, in rows of equal length.") from None
    if values.size == 0:
        raise InputError(field, "There are no samples. Give at least one for each sensor.")
    return values


def _checked_finite(values: Complexes, field: str, largest: float = LARGEST_SAMPLE) -> Complexes:
    values = np.array(values, order="C")
    if np.vdot(values, values).real <= largest**2:  # The quickest test that clears nearly all.
        return values
    magnitudes = np.abs(values.view(float))
    if not magnitudes.max() <= largest:
        channel, part = np.argwhere(~(magnitudes <= largest))[0]
        raise InputError(
            field,
            f"Channel {channel} holds {values[channel, part // 2]} at index {part // 2}, counting "
            f"from 0. Replace NaN and infinite values, and scale the data below {largest:g}.",
        )
    return values


def _checked_covariance(values: Complexes) -> Complexes:
    scale = np.abs(values).max()
    asymmetry = np.abs(values - values.conj().T)
    if asymmetry.max() > _ROUNDING * scale:
        row, column = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise InputError(
            "covariance",
            f"The matrix is not Hermitian: entry [{row}][{column}] is not the conjugate of "
            f"[{column}][{row}]. Compute it as Y·Yᴴ/T, with the conjugate transpose.",
        )
    values = (values + values.conj().T) / 2
    lowest = np.linalg.eigvalsh(values)[0]
    if lowest < -_ROUNDING * scale * np.sqrt(len(values)):
        raise InputError(
            "covariance",
            f"The matrix is not positive semidefinite: it has the eigenvalue {lowest:.3g}. "
            "Compute it as Y·Yᴴ/T, and do not subtract the noise.",
        )
    return values
