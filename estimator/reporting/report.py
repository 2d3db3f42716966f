"""The pass's rows put into the data's units, as the caller gets them."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from estimator.array.axes import angles_deg
from estimator.array.grid import Grid
from estimator.array.view import View, all_outside_by
from estimator.detection import error_bars as column
from estimator.detection.preparation import Preparation, Run
from estimator.methods.base import Answer
from estimator.numerics.types import Reals
from estimator.options import Extra
from estimator.reporting.wording import CANDIDATE_CAUSES
from estimator.result import (
    Candidate,
    Caveat,
    Coefficients,
    Diagnostics,
    Estimate,
    Refinement,
    Source,
    Spectrum,
)

RANGE_SIGMAS = 2.0
"""A curvature nearer to 0 than this many stds says nothing of the range."""
_CURVATURE = 3


def report(run: Run, answer: Answer, caveats: list[Caveat], include: Collection[Extra]) -> Estimate:
    options, summary, scale = run.preparation.options, answer.outcome.summary, run.detection.scale
    refinement: Refinement = (
        "coarray" if answer.on_coarray else "local" if summary.stayed else "search"
    )
    diagnostics = _diagnostics(
        run.preparation, answer.method, refinement if options.refine else "none"
    )
    if summary.is_wide and run.preparation.model.angles == 1:
        diagnostics.grid_size = run.grid(answer.outcome).size
    noise_std = (
        run.detection.noise_std
        if summary.noise_given
        else math.sqrt(summary.noise_variance) * scale
    )
    sources = [_source(run, answer, row) for row in answer.outcome.rows.tolist()]
    estimate = Estimate(sources, noise_std, summary.residual_fraction, caveats, diagnostics)
    estimate.candidates = [_candidate(run, row) for row in answer.outcome.candidates.tolist()]
    if run.work[0] < 0:
        diagnostics.status = "not_converged"
    if solve := answer.solve:
        diagnostics.solver, diagnostics.mu, diagnostics.eta = solve.solver, solve.mu, solve.eta
        diagnostics.objective, diagnostics.duality_gap = solve.objective, solve.duality_gap
        diagnostics.status = solve.status if run.work[0] >= 0 else "not_converged"
        if "coefficients" in include:
            grid = run.grid(answer.outcome)
            u, azimuth, elevation = _cells(grid, run.plan.field, grid.open)
            estimate.coefficients = Coefficients(u, solve.blocks()[grid.open], azimuth, elevation)
    if "spectrum" in include:
        estimate.spectrum = _spectrum(run.grid(answer.outcome), run.plan.field, answer.spectrum())
    return estimate


def silence(
    preparation: Preparation,
    noise_std: float | None,
    caveats: list[Caveat],
    include: Collection[Extra],
) -> Estimate:
    """The answer to data that are all zero."""
    diagnostics, grid = _diagnostics(preparation, None, "none"), preparation.grid
    estimate = Estimate([], noise_std or 0.0, 0.0, caveats, diagnostics)
    if "spectrum" in include:
        estimate.spectrum = _spectrum(grid, grid.view, np.zeros(grid.size))
    return estimate


def bearing_of(azimuth_deg: Any) -> Any:
    return (360 - azimuth_deg) % 360


def _diagnostics(
    preparation: Preparation, method: str | None, refinement: Refinement
) -> Diagnostics:
    name, cells = method or preparation.options.method, preparation.grid_size
    return Diagnostics(name, None, "optimal", None, None, None, None, cells, refinement, 0.0)


def _source(run: Run, answer: Answer, row: list[float]) -> Source:
    array, summary, scale = run.preparation.array, answer.outcome.summary, run.detection.scale
    power, amplitude = (
        row[column.POWER],
        complex(row[column.AMPLITUDE_RE], row[column.AMPLITUDE_IM]),
    )
    source = Source(
        row[column.ANGLE],
        row[column.U],
        row[column.ANGLE_STD],
        power * scale * scale,
        10 * math.log10(max(power, 1e-30) / summary.noise_variance),
        row[column.UNREFINED_U],
        amplitude * scale if run.detection.snapshots == 1 else None,
        confidence=row[column.CONFIDENCE],
    )
    if array.dimensions > 1:
        source.azimuth_deg, source.elevation_deg = row[column.AZIMUTH], row[column.ELEVATION]
        source.azimuth_std_deg = row[column.AZIMUTH_STD]
        source.elevation_std_deg = row[column.ELEVATION_STD]
        source.bearing_deg = bearing_of(row[column.AZIMUTH])
    if not math.isnan(summary.doppler):
        source.doppler = summary.doppler
    curvature, spread = abs(row[_CURVATURE]), row[column.CURVATURE_STD]
    is_estimated = summary.is_curved and run.preparation.model.curvature is None
    if is_estimated and array.wavelength_m and curvature > RANGE_SIGMAS * spread:
        source.range_m = array.wavelength_m / curvature
        source.range_std_m = source.range_m * spread / curvature
    return source


def _candidate(run: Run, row: list[float]) -> Candidate:
    power, cause = (
        row[column.POWER] * run.detection.scale**2,
        CANDIDATE_CAUSES[int(row[column.CAUSE])],
    )
    one = Candidate(
        row[column.ANGLE], row[column.U], power, cause, confidence=row[column.CONFIDENCE]
    )
    if run.preparation.array.dimensions > 1:
        one.azimuth_deg, one.elevation_deg = row[column.AZIMUTH], row[column.ELEVATION]
        one.bearing_deg = bearing_of(row[column.AZIMUTH])
    return one


def _spectrum(grid: Grid, view: View, power: Reals) -> Spectrum:
    """`view` is the one asked for. The grid's is wider if a source lay outside it."""
    margin = 0.0 if view.span == 1 else max(grid.steps)
    seen = grid.open & (all_outside_by(view, grid.domain, grid.directions) <= margin)
    seen = grid.open if grid.view is view else seen
    u, azimuth, elevation = _cells(grid, view, seen)
    return Spectrum(u, np.degrees(np.arcsin(u)), power[seen], azimuth, elevation)


def _cells(grid: Grid, view: View, seen: np.ndarray) -> tuple[Reals, Reals | None, Reals | None]:
    """u, azimuth and elevation."""
    if view.span == 1:
        return grid.directions[seen, 0], None, None
    own = grid.points()[seen, :3]
    if grid.is_flat:  # Each cell on the side of the plane that is in view.
        front, back = (
            all_outside_by(view._replace(span=3), grid.domain, own * [1, 1, side])
            for side in (1, -1)
        )
        own[back < front, 2] *= -1
    world = own @ grid.world_axes.T / np.linalg.norm(own, axis=1, keepdims=True)
    return world[:, 1].clip(-1, 1), *angles_deg(world)
