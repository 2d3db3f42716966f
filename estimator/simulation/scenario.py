"""What to simulate: an array, its sources and the noise."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from estimator.array.geometry import Array, LinearArray
from estimator.errors import InputError
from estimator.numerics.types import Reals
from estimator.schema import AnyCase, NotBoolean, StrictModel
from estimator.simulation.refusal import refusal
from estimator.wire import ArraySpec

HALF_WAVELENGTH = 0.5
MOST_SENSORS = 4096
_MOST_SOURCES = 128
_MOST_SAMPLES = 10_000_000

Seed = Annotated[int, Field(ge=0, lt=2**63), NotBoolean]
SensorCount = Annotated[int, Field(ge=2, le=MOST_SENSORS), NotBoolean]
_Sine = Annotated[float, Field(ge=-1, le=1), NotBoolean]
_Angle = Annotated[float, Field(ge=-90, le=90), NotBoolean]
_Level = Annotated[float, Field(ge=-100, le=100), NotBoolean]
_Fraction = Annotated[float, Field(ge=0, le=1), NotBoolean]
_EachSource = Field(max_length=_MOST_SOURCES)


class RandomSubarray(StrictModel):
    """Sensors drawn anew in each trial from a half-wavelength line that starts at position 0."""

    elements: SensorCount
    """The length of the full line."""

    keep: SensorCount
    """How many of its sensors are used."""

    @model_validator(mode="after")
    def _keeps_no_more_than_there_are(self) -> Self:
        if self.keep > self.elements:
            raise refusal(
                f"Cannot keep {self.keep} of {self.elements} elements; keep fewer, or add some.",
                "keep",
            )
        return self


class Scenario(StrictModel):
    """Far-field sources on a linear array, in white Gaussian noise."""

    array: ArraySpec | None = None
    """A fixed array. With a `calibration`, the data are multiplied by it, as a receiver would."""

    random_subarray: RandomSubarray | None = None
    """In place of `array`."""

    u: Annotated[list[_Sine], _EachSource] | None = None
    """The sine of each source's angle. An empty list gives noise alone."""

    angles_deg: Annotated[list[_Angle], _EachSource] | None = None
    """In place of `u`: degrees from broadside."""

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

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.array is None) == (self.random_subarray is None):
            raise refusal("Give exactly one of array and random_subarray.", "array")
        if (self.u is None) == (self.angles_deg is None):
            raise refusal("Give exactly one of u and angles_deg.", "u")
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
        self._check_size()
        return self

    def _check_size(self) -> None:
        try:
            sensors = self.sensors
        except InputError as error:
            raise refusal(error.message, *error.field.split(".")) from None
        if sensors > MOST_SENSORS:
            raise refusal(f"Simulate at most {MOST_SENSORS} sensors, not {sensors}.", "array")
        most_snapshots = _MOST_SAMPLES // max(sensors, self.source_count)
        if self.snapshots > most_snapshots:
            raise refusal(
                f"A scene holds at most {_MOST_SAMPLES:,} samples. "
                f"Give at most {most_snapshots:,} snapshots for this one.",
                "snapshots",
            )

    def widest_array(self) -> Array:
        """The fixed array, or a subarray with the whole aperture, spread as evenly as it can be."""
        if self.random_subarray is None:
            assert self.array is not None
            return self.array.build()
        slots = np.linspace(0, self.random_subarray.elements - 1, self.random_subarray.keep)
        return LinearArray(slots.round() * HALF_WAVELENGTH)

    @property
    def sensors(self) -> int:
        return self.random_subarray.keep if self.random_subarray else self.widest_array().size

    @property
    def source_count(self) -> int:
        return len(self.u or self.angles_deg or ())

    @property
    def true_u(self) -> Reals:
        """In the order given, whether as `u` or as angles."""
        if self.angles_deg is None:
            return np.array(self.u, dtype=float)
        return np.sin(np.radians(self.angles_deg))

    @property
    def true_angles_deg(self) -> Reals:
        if self.angles_deg is None:
            return np.degrees(np.arcsin(self.true_u))
        return np.array(self.angles_deg, dtype=float)

    @property
    def powers(self) -> Reals:
        """Linear."""
        return 10 ** (np.array(self.powers_db or [0.0] * self.source_count) / 10)

    @property
    def noise_std(self) -> float:
        return 10 ** (-self.snr_db / 20)
