"""What a user may say about a capture that its files do not say themselves."""

from typing import Annotated, Literal

from pydantic import Field

from estimator.files.capture.cubes import AxisName
from estimator.radar.chirp import Chirp
from estimator.schema import AnyCase, NotBoolean, StrictModel
from estimator.wire.cube import CubeOptions

_Count = Annotated[int, Field(ge=1, le=10**12), NotBoolean]
_Transmitter = Annotated[int, Field(ge=1, le=4), NotBoolean]


class CaptureOptions(StrictModel):
    """How to read a capture."""

    first_frame: Annotated[int, Field(ge=0, le=10**12), NotBoolean] = 0
    """The first frame to use, counting from 0. Each subframe counts as a frame."""

    frame_count: _Count | None = None
    """The most frames to use. When left out, all."""

    frame_seconds: Annotated[float, Field(gt=0, lt=1e9), NotBoolean] | None = None
    """From one frame to the next, if not as the configuration says. It gives each its time_s."""

    lanes: Annotated[Literal[2, 4], NotBoolean] | None = None
    """A DCA1000's layout, if not the configuration's: 2 for xWR16xx, 18xx and 68xx, which write
    a chirp of each receiver in turn; 4 for xWR12xx and 14xx, which interleave them."""

    iq_order: Annotated[Literal["iq", "qi"], AnyCase] | None = None
    """Which of I and Q a DCA1000 wrote first, if not as the configuration says."""

    check_samples: bool = True
    """Let the samples overrule the configuration where they clearly contradict it."""

    board_calibration: bool = True
    """Apply the configuration's compRangeBiasAndRxChanPhase."""

    samples_per_chirp: _Count | None = None
    """Of a DCA1000's capture that has no configuration. Give the chirp and the carrier too."""

    loops_per_frame: _Count | None = None
    """Of such a capture."""

    sample_type: Annotated[Literal["complex", "real"], AnyCase] | None = None
    """Of such a capture. When left out, complex."""

    firing_order: Annotated[tuple[_Transmitter, ...], Field(min_length=1, max_length=4)] | None = (
        None
    )
    """A TI board's transmitters as they take turns, counting from 1, such as 1, 3, 2. When left
    out, as the configuration says; or with none, as the array's slots do."""

    variable: Annotated[str, Field(max_length=200)] | None = None
    """The array to read in a .mat, .npz or HDF5 file that holds several."""

    axes: Annotated[tuple[Annotated[AxisName, AnyCase], ...], Field(max_length=6)] | None = None
    """The axes of an array file in their order, if not frames, loops, channels and samples."""


class CaptureRequest(CaptureOptions, CubeOptions):
    """The fields of a cube beside its samples, and how to read the files."""

    chirp: Chirp | None = None
    """A configuration among the files supplies it, with the carrier and the TDM order."""
