"""The schema of `Estimate.to_dict()`. It documents replies, which are not built through it."""

from pydantic import BaseModel, ConfigDict

from estimator.result import Caveat, Diagnostics
from estimator.wire.complex_array import SplitArray


class ReplyModel(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Amplitude(ReplyModel):
    re: float
    im: float


class Source(ReplyModel):
    angle_deg: float
    """From broadside, positive towards rising positions."""
    u: float
    """The sine of the angle."""
    std_deg: float
    """The standard error of `angle_deg`."""
    power: float
    """Linear, in the data's units squared."""
    snr_db: float
    """The source's power over the noise power at one sensor."""
    unrefined_u: float
    """What the method found before refinement."""
    amplitude: Amplitude | None = None
    """At position 0. Given for one snapshot only."""


class Spectrum(ReplyModel):
    u: list[float]
    angle_deg: list[float]
    power: list[float]
    """Linear. In the data's units squared, except for a subspace method, whose peak is 1."""


class Coefficients(ReplyModel):
    """The block signal: a row of `blocks` for each cell of the grid `u`."""

    u: list[float]
    blocks: SplitArray


class EstimateReply(ReplyModel):
    sources: list[Source]
    """By rising angle; empty when there is none."""
    noise_std: float
    """σ at one sensor, in the data's units."""
    residual_fraction: float
    """The share of the data's energy that the sources leave unexplained."""
    warnings: list[Caveat]
    diagnostics: Diagnostics
    spectrum: Spectrum | None = None
    coefficients: Coefficients | None = None
