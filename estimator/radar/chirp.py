"""An FMCW radar's waveform, and how echoes are told from noise."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from estimator.array.checks import SPEED_OF_LIGHT
from estimator.schema import NotBoolean, StrictModel

_Positive = Annotated[float, Field(gt=1e-12, lt=1e15), NotBoolean]
_Range = Annotated[float, Field(ge=0, lt=1e15), NotBoolean]


class Chirp(StrictModel):
    """An FMCW radar's waveform. A target at range r beats at +2·slope·r/c.

    Examples
    --------
    >>> chirp = Chirp(slope_hz_per_s=60e12, sample_rate_hz=5e6, loop_seconds=200e-6)
    >>> round(chirp.farthest_m, 1)
    12.5
    """

    slope_hz_per_s: Annotated[float, Field(gt=-1e18, lt=1e18), NotBoolean]
    """How fast the sweep rises: 60 MHz/µs is 60e12. Negative if it falls."""

    sample_rate_hz: _Positive
    """Of one channel's samples, whether complex or real."""

    loop_seconds: _Positive
    """From a transmitter's chirp to its next one."""

    @field_validator("slope_hz_per_s")
    @classmethod
    def _sweeps(cls, slope: float) -> float:
        if abs(slope) < 1e4:
            raise ValueError("Give the slope in hertz a second: 60 MHz/µs is 60e12")
        return slope

    @property
    def farthest_m(self) -> float:
        """The range that beats at the sample rate."""
        return SPEED_OF_LIGHT * self.sample_rate_hz / (2 * abs(self.slope_hz_per_s))


class Detector(StrictModel):
    """Which cells of the range-Doppler map become detections. The defaults need no tuning.

    Examples
    --------
    >>> near = Detector(max_range_m=3)
    >>> cloud = next(read_capture("demo/room.bin", "awr1843", detector=near).clouds())
    >>> bool(cloud.points["range_m"].max() < 3)
    True
    """

    false_alarm_rate: Annotated[float, Field(ge=1e-12, le=0.01), NotBoolean] = 1e-6
    """The chance, for each cell of the map, that noise alone yields a detection there."""

    min_range_m: _Range = 0.0
    """Nothing nearer is reported."""

    max_range_m: _Range | None = None
    """Nothing farther is reported. When left out, all that the sample rate allows."""

    remove_clutter: bool = False
    """Subtract static echoes. It needs four loops or more."""

    blank_bursts: bool = True
    """Cut out short bursts, such as another radar's sweep leaves, and mend the gaps."""

    doppler_in_beat: bool = False
    """Take the Doppler shift out of the beat, as it moves a fast target by up to half a bin."""

    max_detections: Annotated[int, Field(ge=1, le=10_000), NotBoolean] = 2000
    """Of one cube. The strongest are kept, with a warning."""

    @model_validator(mode="after")
    def _ranges_rise(self) -> Self:
        if self.max_range_m is not None and self.max_range_m <= self.min_range_m:
            raise ValueError("Give a max_range_m above min_range_m")
        return self

    def shifted(self, bias_m: float) -> Self:
        """A copy with its limits where they lie among ranges that are measured too long.

        Parameters
        ----------
        bias_m : float
            By how much, in metres.

        Examples
        --------
        >>> Detector(max_range_m=3).shifted(0.5).max_range_m
        3.5
        """
        limits = {"min_range_m": max(self.min_range_m + bias_m, 0.0)}
        if self.max_range_m is not None:
            limits["max_range_m"] = max(self.max_range_m + bias_m, 1e-9)
        return self.model_copy(update=limits)
