"""What to simulate: an array, its sources and the noise."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from estimator.array.axes import angles_deg, direction
from estimator.array.geometry import Array, LinearArray
from estimator.errors import InputError
from estimator.numerics.types import Reals
from estimator.schema import AnyCase, NotBoolean, StrictModel, UnwrittenIfNone
from estimator.simulation.arrays import HALF_WAVELENGTH, MOST_SENSORS, RandomSubarray, built
from estimator.simulation.impairments import Impairments
from estimator.simulation.refusal import refusal
from estimator.wire import ArraySpec

_MOST_SOURCES = 128
_MOST_SAMPLES = 10_000_000
_MOST_RESPONSES = 20_000_000

Seed = Annotated[int, Field(ge=0, lt=2**63), NotBoolean]
"""A field that seeds a simulation: a whole number from 0 to below 2⁶³."""
_Sine = Annotated[float, Field(ge=-1, le=1), NotBoolean]
_Angle = Annotated[float, Field(ge=-90, le=90), NotBoolean]
_Azimuth = Annotated[float, Field(ge=-180, le=180), NotBoolean]
_Level = Annotated[float, Field(ge=-100, le=100), NotBoolean]
_Fraction = Annotated[float, Field(ge=0, le=1), NotBoolean]
_EachSource = Field(max_length=_MOST_SOURCES)


class Scenario(StrictModel):
    """Sources on an array, in Gaussian noise, and any faults of the receiver.

    Examples
    --------
    >>> scene = Scenario(array={"elements": 8, "spacing": 0.5}, angles_deg=[-10, 25], snr_db=20)
    >>> scene.source_count, round(scene.noise_std, 3)
    (2, 0.1)
    """

    array: ArraySpec | None = None
    """A fixed array. With a `calibration`, the data are multiplied by it, as a receiver would."""

    random_subarray: RandomSubarray | None = None
    """In place of `array`."""

    u: Annotated[list[_Sine], _EachSource] | None = None
    """The sine of each source's angle. An empty list gives noise alone."""

    angles_deg: Annotated[list[_Angle], _EachSource] | None = None
    """In place of `u`: degrees from broadside. On any array but a line, both lie at elevation 0."""

    azimuth_deg: Annotated[Annotated[list[_Azimuth], _EachSource] | None, UnwrittenIfNone] = None
    """In place of `u`: from ahead towards the left."""

    elevation_deg: Annotated[Annotated[list[_Angle], _EachSource] | None, UnwrittenIfNone] = None
    """One for each azimuth. Left out, 0."""

    range_m: Annotated[
        Annotated[float, Field(ge=1e-9, lt=1e30), NotBoolean] | None, UnwrittenIfNone
    ] = None
    """Of all the sources, from the origin of the positions. The estimator is told."""

    doppler: Annotated[
        Annotated[float, Field(ge=-1e6, le=1e6), NotBoolean] | None, UnwrittenIfNone
    ] = None
    """Of all the sources, in cycles a loop, on an array with `slots`. The estimator is told it
    folded to within ±0.5, as an FFT gives it. Left out, 0."""

    amplitudes: Annotated[Literal["unit", "random_phase", "gaussian"], AnyCase] = "random_phase"
    """`unit`: real and positive at position 0, the same in every snapshot, as in the paper.
    `random_phase`: of fixed size, with a new phase in each snapshot. `gaussian`: circular."""

    snr_db: Annotated[float, Field(ge=-100, le=300), NotBoolean] = 20.0
    """The power of a 0 dB source over the noise power, at one sensor in one snapshot."""

    snapshots: Annotated[int, Field(ge=1, le=1_000_000), NotBoolean] = 1

    powers_db: Annotated[list[_Level], _EachSource] | None = None
    """Each source's power; 0 dB, the default, is an amplitude of 1."""

    correlation: _Fraction = 0.0
    """ρ, for every pair of sources: E[s_k·s_l*] = ρ·√(p_k·p_l) at position 0. 1 is coherent."""

    gain_error: _Fraction = 0.0
    """Each sensor's response is multiplied by 1 + e, where e is circular Gaussian with this RMS
    size, drawn once a trial. The estimator is not told. The noise is not affected."""

    impairments: Annotated[Impairments | None, UnwrittenIfNone] = None
    """Faults of which the estimator is not told."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.array is None) == (self.random_subarray is None):
            raise refusal("Give exactly one of array and random_subarray.", "array")
        if [self.u, self.angles_deg, self.azimuth_deg].count(None) != 2:
            raise refusal("Give exactly one of u and angles_deg, or else azimuth_deg.", "u")
        if self.elevation_deg is not None and len(self.elevation_deg) != len(
            self.azimuth_deg or ()
        ):
            raise refusal("Give azimuth_deg, and one elevation for each azimuth.", "elevation_deg")
        if self.powers_db is not None and len(self.powers_db) != self.source_count:
            raise refusal(
                f"There are {len(self.powers_db)} powers for {self.source_count} sources; "
                "give one each.",
                "powers_db",
            )
        if self.amplitudes == "unit" and 0 < self.correlation < 1:
            raise refusal(
                "Unit amplitudes never change, so they are always coherent. "
                "Set amplitudes to gaussian or random_phase.",
                "correlation",
            )
        try:
            array = self.widest_array()
            self._check_suits(array)
        except InputError as error:
            raise refusal(error.message, *error.field.split(".")) from None
        self._check_size(array.size)
        return self

    def _check_suits(self, array: Array) -> None:
        if self.range_m is not None:
            array.curvature(self.range_m)
        if self.doppler is not None and array.slots is None:
            raise InputError("doppler", "A Doppler matters only with TDM. Give array.slots.")
        if self.impairments is not None:
            self.impairments.check_suits(array, self.source_count, self.snapshots)
            if self.impairments.range_wavelengths and self.range_m:
                raise InputError("range_m", "Give this or impairments.range_wavelengths, not both.")

    def _check_size(self, sensors: int) -> None:
        if sensors > MOST_SENSORS:
            raise refusal(f"Simulate at most {MOST_SENSORS} sensors, not {sensors}.", "array")
        most_snapshots = _MOST_SAMPLES // max(sensors, self.source_count)
        if self.impairments is not None and self.impairments.passes > 1:
            each = sensors * max(self.source_count, 1) * self.impairments.passes
            if self.snapshots * each > _MOST_RESPONSES:
                raise refusal(
                    "Moving, spread and wideband sources are worked out snapshot by snapshot. "
                    f"Give at most {_MOST_RESPONSES // each:,} snapshots, or fewer sources.",
                    "snapshots",
                )
        if self.snapshots > most_snapshots:
            raise refusal(
                f"A scene holds at most {_MOST_SAMPLES:,} samples. "
                f"Give at most {most_snapshots:,} snapshots for this one.",
                "snapshots",
            )

    def widest_array(self) -> Array:
        """The fixed array, or a subarray with the whole aperture, spread as evenly as it can be.

        Examples
        --------
        >>> Scenario(random_subarray={"elements": 20, "keep": 16}, u=[0.3]).widest_array().aperture
        9.5
        """
        if self.random_subarray is None:
            assert self.array is not None
            return built(self.array)
        slots = np.linspace(0, self.random_subarray.elements - 1, self.random_subarray.keep)
        return LinearArray(slots.round() * HALF_WAVELENGTH)

    @property
    def sensors(self) -> int:
        """The channels of a trial's array."""
        return self.random_subarray.keep if self.random_subarray else self.widest_array().size

    @property
    def source_count(self) -> int:
        """0 for noise alone."""
        return len(self.u or self.angles_deg or self.azimuth_deg or ())

    @property
    def directions_field(self) -> str:
        """Which of `u`, `angles_deg` and `azimuth_deg` was given."""
        return next(n for n in ("u", "angles_deg", "azimuth_deg") if getattr(self, n) is not None)

    @property
    def is_in_space(self) -> bool:
        """Whether the array tells two angles."""
        return self.array is not None and self.widest_array().dimensions > 1

    @property
    def true_directions(self) -> Reals:
        """A unit vector for each source."""
        if self.azimuth_deg is not None:
            return direction(self.azimuth_deg, self.elevation_deg or 0.0)
        if self.is_in_space:
            return direction(self.true_angles_deg)
        return self.widest_array().line_directions(self.true_u)

    @property
    def true_azimuths_and_elevations_deg(self) -> tuple[list[float], list[float]]:
        """A list of each, in the order given."""
        if self.azimuth_deg is not None:
            return self.azimuth_deg, self.elevation_deg or [0.0] * self.source_count
        azimuths, elevations = angles_deg(self.true_directions)
        return azimuths.tolist(), elevations.tolist()

    @property
    def true_u(self) -> Reals:
        """In the order given: each direction's part along a line, or else along y."""
        if self.azimuth_deg is not None:
            array = self.widest_array()
            along = array.axes[0] if array.dimensions == 1 else np.eye(3)[1]
            return (self.true_directions @ along).clip(-1, 1)
        if self.angles_deg is None:
            return np.array(self.u, dtype=float)
        return np.sin(np.radians(self.angles_deg))

    @property
    def true_angles_deg(self) -> Reals:
        """Each source's `angle_deg`, in the order given."""
        if self.angles_deg is None:
            return np.degrees(np.arcsin(self.true_u))
        return np.array(self.angles_deg, dtype=float)

    @property
    def powers(self) -> Reals:
        """Linear."""
        return 10 ** (np.array(self.powers_db or [0.0] * self.source_count) / 10)

    @property
    def noise_std(self) -> float:
        """σ at one sensor, beside a source of amplitude 1."""
        return 10 ** (-self.snr_db / 20)
