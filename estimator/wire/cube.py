"""The body of a cube, and the schema of its reply."""

from typing import Annotated, Any

from pydantic import Field

from estimator.array.geometry import Array, radar_of
from estimator.options import Options
from estimator.radar.chirp import Chirp, Detector
from estimator.radar.cube import SIGN_ASSUMED, CubeEstimator, CubeExtra
from estimator.result import Caveat
from estimator.schema import AnyCase, StrictModel
from estimator.wire.array_spec import ArraySpec
from estimator.wire.cube_array import Cube
from estimator.wire.frame_reply import FrameCandidates, FrameDetections, FramePoints, FrameWarning
from estimator.wire.reply import ReplyModel


class CubeOptions(StrictModel):
    array: ArraySpec
    """With `frequency_hz` at mid-sweep. A preset's transmitters take turns in order, unless
    `slots` says otherwise."""

    estimator: Options = Field(default_factory=Options)
    """For the angles in each detection. Its `method` defaults to `auto`."""

    detector: Detector = Field(default_factory=Detector)

    include: Annotated[
        tuple[Annotated[CubeExtra, AnyCase], ...], Field(max_length=8, fail_fast=True)
    ] = ()
    """What to return beside the points."""


class CubeSetup(CubeOptions):
    """What a cube needs beside its samples."""

    chirp: Chirp

    def build_array(self) -> Array:
        return radar_of(self.array)

    @property
    def caveats(self) -> list[Caveat]:
        return [] if "phase_sign" in self.array.model_fields_set else [SIGN_ASSUMED]

    def build(self, array: Array | None = None) -> CubeEstimator:
        return CubeEstimator(array or self.build_array(), self.chirp, self.estimator, self.detector)


class CubeRequest(CubeSetup):
    """One frame of an FMCW radar's beat samples."""

    cube: Cube
    """Loops × channels × samples, complex or real."""


class _Placed(ReplyModel):
    range_m: list[float]
    doppler: list[float]
    """In cycles a loop. With `slots`, it is unfolded, and so is the velocity."""
    velocity_mps: list[float]
    """Positive for a target that recedes."""
    x_m: list[float]
    """Ahead. y is left, and z up."""
    y_m: list[float]
    z_m: list[float]


class CubePoints(_Placed, FramePoints):
    """A frame's columns, and where each point is."""


class CubeCandidates(_Placed, FrameCandidates):
    """Directions that were seen but cannot be vouched for."""


class CubeDetections(FrameDetections):
    """A frame's columns, and where each detection lies in the range-Doppler map."""

    range_m: list[float]
    doppler: list[float]
    """In cycles a loop, as folded."""
    velocity_mps: list[float]


class RangeDoppler(ReplyModel):
    range_m: list[float]
    velocity_mps: list[float]
    power_db: list[list[float]]
    """A row for each velocity: the mean over the channels, in a sample's units squared."""


class RangeAzimuth(ReplyModel):
    range_m: list[float]
    azimuth_deg: list[float]
    power_db: list[list[float]]
    """A row for each azimuth: a beam's power over all velocities, in a sample's units squared."""


class Snapshots(ReplyModel):
    """Detections × channels, uncorrected, as a frame's `detections` takes them."""

    re: list[list[float]]
    im: list[list[float]]


class CubeReply(ReplyModel):
    points: CubePoints
    detections: CubeDetections
    candidates: CubeCandidates
    warnings: list[FrameWarning]
    elapsed_ms: float
    range_doppler: RangeDoppler | None = None
    range_azimuth: RangeAzimuth | None = None
    snapshots: Snapshots | None = None


class CaptureFrame(CubeReply):
    frame: int
    """Its place in the capture, from 0. Each subframe counts as a frame."""
    time_s: float | None = None
    """From the capture's first frame, where the period is known."""
    mode: int | None = None
    """Which of the reading's `modes` it is of, where subframes differ."""


class CaptureMode(ReplyModel):
    chirp: dict[str, float]
    array: dict[str, Any]
    """The antennas in use, with their slots, carrier, sign and gains, as a request's `array`."""
    shape: list[int]
    """Loops, channels and samples."""


class CaptureReading(CaptureMode):
    """How a capture was read."""

    configuration: list[str]
    """The files that described it."""
    layout: str
    """Of the samples, in words."""
    calibration: str
    """Where the gains came from: `configuration`, `array` or `none`."""
    not_applied: list[str]
    """The configuration's settings for its maker's own processing."""
    frame_seconds: float | None = None
    modes: list[CaptureMode] | None = None
    """Each kind of subframe, where they differ. The first is also the one above."""


class CaptureReply(ReplyModel):
    warnings: list[Caveat]
    """About the capture as a whole."""
    reading: CaptureReading | None = None
    frames: list[CaptureFrame]
