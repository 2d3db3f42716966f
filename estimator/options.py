"""Every option of an estimate, defined once for the library, the service and the studies."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from estimator.schema import AnyCase, NotBoolean, StrictModel

MethodName = Literal[
    "lasso",
    "neighbor",
    "taylor1",
    "taylor2",
    "bartlett",
    "capon",
    "music",
    "root_music",
    "esprit",
    "ml",
]
Extra = Literal["spectrum", "coefficients"]
"""What a caller may ask for beside the sources."""

_Count = Annotated[int, Field(ge=0, le=1000), NotBoolean]
_Angle = Annotated[float, Field(ge=-90, le=90), NotBoolean]
_NARROWEST_VIEW_DEG = 0.1


class Options(StrictModel):
    """How to estimate. The defaults need no tuning."""

    method: Annotated[MethodName, AnyCase] = "taylor2"
    """One of the paper's four sparse programs, or a classical method."""

    sources: _Count | None = None
    """The number of sources. Estimated when left out."""

    max_sources: _Count | None = None
    """A cap on the estimated number of sources; the strongest are kept."""

    noise_std: Annotated[float, Field(ge=0, le=1e150), NotBoolean] | None = None
    """σ of the complex noise at one sensor, in the data's units. Estimated when left out."""

    false_alarm_rate: Annotated[float, Field(ge=1e-12, le=0.5), NotBoolean] = 0.01
    """The chance that noise alone yields a source."""

    calibration_error: Annotated[float, Field(ge=0, lt=1), NotBoolean] = 0.08
    """Relative RMS gain error, below which nothing counts as a source; 0 for an ideal array."""

    field_of_view_deg: tuple[_Angle, _Angle] = (-90.0, 90.0)
    """Where to look: the lowest and highest angle from broadside."""

    grid_size: Annotated[int, Field(ge=4, le=1_000_000), NotBoolean] | None = None
    """L, the number of cells across the field of view: 200, or more for a long array."""

    signal_model: Annotated[Literal["complex", "positive"], AnyCase] = "complex"
    """Amplitudes of any phase, or real and positive at position 0 as in the paper."""

    readout: Annotated[Literal["merged", "peak"], AnyCase] = "merged"
    """Read each source at the centre of its cluster of cells, or at its largest cell.
    For a spectral method: between grid points, or on them."""

    refine: bool = True
    """Finish with maximum-likelihood refinement."""

    mu: Annotated[float, Field(gt=0, le=1e300), NotBoolean] | None = None
    """The sparsity weight μ, in the data's units. σ·√(M·ln M) when left out."""

    eta: Annotated[float, Field(ge=0, le=1e300), NotBoolean] | None = None
    """The slack η of the positive `taylor2` cone, in the data's units.
    The paper's 1e-5, scaled to the data, when left out."""

    solver: Annotated[Literal["fast", "reference"], AnyCase] = "fast"
    """Compiled working-set solver, or CVXPY with Clarabel."""

    forward_backward: bool = False
    """Average the covariance with its mirror image. For classical methods on symmetric arrays."""

    spatial_smoothing: Annotated[int, Field(ge=1, le=10_000), NotBoolean] = 1
    """The number of overlapping subarrays to average. For classical methods on uniform arrays."""

    diagonal_loading: Annotated[float, Field(ge=0, le=1e6), NotBoolean] = 0.0
    """Added to the covariance's diagonal, as a fraction of its mean. For classical methods."""

    @field_validator("field_of_view_deg")
    @classmethod
    def _view_rises(cls, view: tuple[float, float]) -> tuple[float, float]:
        if view[1] - view[0] < _NARROWEST_VIEW_DEG * (1 - 1e-9):
            raise ValueError(
                f"Give the lower angle first, and the upper at least {_NARROWEST_VIEW_DEG}° above"
            )
        return view

    @model_validator(mode="after")
    def _count_is_within_its_cap(self) -> Self:
        if self.max_sources is not None and (self.sources or 0) > self.max_sources:
            raise ValueError(
                f"sources ({self.sources}) exceeds max_sources ({self.max_sources}); "
                "give only one of them"
            )
        return self


PAPER_MODE = Options(signal_model="positive", readout="peak", refine=False)
"""The paper's method as published."""
