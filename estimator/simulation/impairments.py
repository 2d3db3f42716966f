"""The faults that a scenario can suffer. Each is a number, so that a study can sweep it."""

from typing import Annotated

from pydantic import Field

from estimator.array.geometry import Array
from estimator.errors import InputError
from estimator.schema import NotBoolean, StrictModel

RAYS = 15
"""A spread source is this many independent ones."""

_Decibels = Annotated[float, Field(ge=-100, le=100), NotBoolean]
_Rise = Annotated[float, Field(ge=0, le=60), NotBoolean]
_Fraction = Annotated[float, Field(ge=0, le=1), NotBoolean]
_Count = Annotated[int, Field(ge=0, le=4096), NotBoolean]
_OF_A_RADAR = (
    "transmitter_gain_error",
    "receiver_gain_error",
    "transmitter_phase_deg",
    "crossed_paths_db",
)


class Impairments(StrictModel):
    """Faults of a simulated receiver or scene.

    What is random in them, such as the channel concerned, is drawn anew in each trial.

    Examples
    --------
    >>> faults = Impairments(inverted_channels=1)
    >>> scene = Scenario(array={"elements": 8, "spacing": 0.5}, u=[0.3], impairments=faults)
    >>> trial = simulate(scene, seed=0)
    >>> [one.cause for one in estimate(trial.array, trial.measurement).warnings]
    ['inverted_channel']
    """

    noisy_channel_db: _Rise = 0.0
    """One channel's noise is this much louder."""
    noise_spread_db: _Rise = 0.0
    """The channels' noise levels are spread evenly over this range."""
    noise_correlation: Annotated[float, Field(ge=0, le=0.99), NotBoolean] = 0.0
    """Between nearest neighbours; it falls exponentially with distance."""
    oversampling: Annotated[float, Field(ge=1, le=1000), NotBoolean] = 1.0
    """The noise fills only 1/this of the band, at the same power."""
    burst_db: _Decibels | None = None
    """The power of a plane wave from anywhere, which strikes `bursts` snapshots. It strikes one
    transmitter's channels where transmitters take turns."""
    bursts: _Count = 1

    clipping_db: _Decibels | None = None
    """How far the RMS size of a sample is above the rails of I and Q."""
    real_samples: Annotated[int, Field(ge=0, le=1)] = 0
    """1 keeps only the real part, after a shift up by an eighth of the sample rate."""
    iq_gain_db: Annotated[float, Field(ge=-20, le=20), NotBoolean] = 0.0
    """Q's gain over I's."""
    iq_skew_deg: Annotated[float, Field(ge=-90, le=90), NotBoolean] = 0.0
    """Q's phase error, from 90°."""
    dc_offset_db: _Decibels | None = None
    """The power of one constant in all channels."""

    inverted_channels: _Count = 0
    dead_channels: _Count = 0
    """They deliver noise alone."""
    swapped_channels: _Count = 0
    """The number of pairs that change places."""
    channel_delay: Annotated[float, Field(ge=-1e6, le=1e6), NotBoolean] = 0.0
    """One channel is this many snapshots late; the record is taken to repeat."""
    taper: _Fraction = 0.0
    """The depth of a cosine window across the channels: 1 is Hann's, and 0.92 Hamming's."""
    transmitter_gain_error: _Fraction = 0.0
    """As `gain_error`, shared by each transmitter's channels."""
    receiver_gain_error: _Fraction = 0.0
    transmitter_phase_deg: Annotated[float, Field(ge=-180, le=180), NotBoolean] = 0.0
    """One transmitter's phase is off by this."""

    crossed_paths_db: _Decibels | None = None
    """Beside the first source: echoes that leave towards it and return from the second, and the
    reverse."""
    bandwidth: _Fraction = 0.0
    """The sample rate, as a share of the carrier."""
    motion_deg: Annotated[float, Field(ge=-180, le=180), NotBoolean] = 0.0
    """How far each source turns in azimuth during the record, about its true direction."""
    spread_deg: Annotated[float, Field(ge=0, le=45), NotBoolean] = 0.0
    """The standard deviation of each source's scatter in azimuth."""
    range_wavelengths: Annotated[float, Field(ge=0.1, le=1e12), NotBoolean] | None = None
    """The sources' range from the middle of the array."""

    @property
    def passes(self) -> int:
        """A measure of cost: about how many steering vectors a source needs in each snapshot."""
        varies = bool(self.bandwidth or self.motion_deg)
        return (3 if varies else 1) * (RAYS if self.spread_deg else 1)

    def check_suits(self, array: Array, sources: int, snapshots: int) -> None:
        """Refuse a fault that such a scene cannot have.

        Parameters
        ----------
        array : Array
            The scene's.
        sources, snapshots : int
            How many it has of each.

        Examples
        --------
        >>> Impairments(dead_channels=2).check_suits(Array.uniform(8), 1, 1)
        """

        def refuse(name: str, message: str) -> None:
            if getattr(self, name) != type(self).model_fields[name].default:
                raise InputError(f"impairments.{name}", message)

        for name in _OF_A_RADAR if array.transmitters is None else ():
            refuse(name, "Describe the array by its transmitters and receivers.")
        if sources < 2:
            refuse("crossed_paths_db", "Paths cross between two directions. Give two sources.")
        if snapshots == 1:
            for name in ("oversampling", "channel_delay", "bandwidth", "motion_deg"):
                refuse(name, "This acts along time. Give several snapshots.")
        if self.bursts > snapshots:
            refuse("bursts", f"There are only {snapshots} snapshots to strike.")
        for name, each in (("inverted_channels", 1), ("dead_channels", 1), ("swapped_channels", 2)):
            if getattr(self, name) * each > array.size:
                refuse(name, f"There are only {array.size} channels. Give fewer.")
        if array.size > 1024:
            refuse("noise_correlation", "Give this on 1,024 channels at most.")
