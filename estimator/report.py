"""Findings put into the data's units, as the caller gets them."""

import math
from collections.abc import Collection

import numpy as np

from estimator.array.view import View, degrees
from estimator.detection import geometry
from estimator.detection.uncertainty import deviation_in_degrees
from estimator.findings import Finding, Findings
from estimator.options import Extra
from estimator.result import Caveat, Coefficients, Diagnostics, Estimate, Source, Spectrum
from estimator.scene import Setup


def report(
    setup: Setup, view: View, findings: Findings, scale: float, include: Collection[Extra]
) -> Estimate:
    """`view` is the one asked for. That of `setup` is wider if a source lay outside it."""
    options, proposal = setup.options, findings.proposal
    shown, dropped = _select(setup, view, findings.sources)
    caveats = [
        *geometry.units(setup),
        *geometry.aliases(shown, view, setup.array.beamwidth),
        *proposal.caveats,
        *findings.caveats,
        *dropped,
    ]
    sources = [
        Source(
            degrees(found.u),
            found.u,
            deviation_in_degrees(found.u, found.deviation),
            found.power * scale * scale,
            10 * math.log10(max(found.power, 1e-30) / findings.noise_variance),
            _nearest(proposal.u, found.u, setup.view),
            None if found.amplitude is None else found.amplitude * scale,
        )
        for found in shown
    ]
    diagnostics = Diagnostics(
        method=options.method,
        solver=None,
        status="optimal",
        objective=None,
        duality_gap=None,
        mu=None,
        eta=None,
        grid_size=setup.grid.size,
        refinement=findings.refinement,
        elapsed_ms=0.0,
    )
    noise_std = findings.given_noise_std
    if noise_std is None:
        noise_std = math.sqrt(findings.noise_variance) * scale
    estimate = Estimate(sources, noise_std, findings.residual_fraction, caveats, diagnostics)
    if solve := proposal.solve:
        diagnostics.solver, diagnostics.status = solve.solver, solve.status
        diagnostics.objective, diagnostics.duality_gap = solve.objective, solve.duality_gap
        diagnostics.mu, diagnostics.eta = solve.mu, solve.eta
        if "coefficients" in include:
            estimate.coefficients = Coefficients(setup.grid.points, solve.blocks())
    if "spectrum" in include:
        u = setup.grid.points
        seen = (u >= view.low) & (u <= view.high)
        estimate.spectrum = Spectrum(
            u[seen], np.degrees(np.arcsin(u[seen])), proposal.spectrum()[seen]
        )
    return estimate


def _nearest(candidates: list[float], u: float, view: View) -> float:
    return min(candidates, key=lambda other: abs(view.offset(other, u)), default=u)


def _select(setup: Setup, view: View, sources: list[Finding]) -> tuple[list[Finding], list[Caveat]]:
    """The sources to report, by rising angle, and why others are not among them."""
    options, caveats = setup.options, []
    shown = [source for source in sources if view.low <= source.u <= view.high]
    if len(shown) < len(sources):
        angles = ", ".join(f"{degrees(s.u):.2f}°" for s in sources if s not in shown)
        message = f"Signal from {angles} was fitted but lies outside field_of_view_deg."
        caveats.append(Caveat("outside_field_of_view", message))
    most = options.max_sources if options.sources is None else options.sources
    if most is not None and len(shown) > most:
        message = f"The data hold {len(shown)} sources; the strongest {most} are reported."
        caveats.append(Caveat("more_sources", message))
        shown = sorted(shown, key=lambda source: -source.power)[:most]
    if options.sources is not None and len(shown) < options.sources:
        message = f"Only {len(shown)} of the {options.sources} sources were found."
        caveats.append(Caveat("fewer_sources", message))
    return sorted(shown, key=lambda source: source.u), caveats
