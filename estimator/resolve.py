"""From a method's candidates to sources with error bars."""

import cmath
import math

import numpy as np

from estimator.detection import fit_quality, source_quality
from estimator.detection.crowd import Crowd
from estimator.detection.noise import Residual
from estimator.detection.uncertainty import local_deviations, widening
from estimator.findings import Finding, Findings
from estimator.likelihood.fit import Fit, Likelihood
from estimator.likelihood.uncorrelated import UncorrelatedLikelihood
from estimator.methods.base import Method, Proposal
from estimator.result import Caveat, Refinement
from estimator.scene import Scene


def resolve(scene: Scene, method: Method) -> Findings:
    proposal = method.propose(scene, scene.count)
    ladder = scene.ladder
    ladder.consider(proposal.u[: proposal.strong], scene.count)
    crowded = method.sparse and _may_be_crowded(scene) and _resolve_on_coarray(scene, proposal)
    findings = crowded or _resolve_on_array(scene, proposal)
    if ladder.test.given_variance is not None:
        findings.given_noise_std = scene.setup.options.noise_std
    elif scene.setup.options.noise_std is not None:
        findings.caveats.append(fit_quality.UNDERSTATED_NOISE)
    return findings


def _resolve_on_array(scene: Scene, proposal: Proposal) -> Findings:
    setup, observation, count = scene.setup, scene.observation, scene.count
    data, start = observation.components, proposal.u[:count]
    positive = setup.options.signal_model == "positive" and observation.snapshots == 1
    likelihood = setup.real_likelihood if positive else setup.likelihood
    if setup.options.refine:
        free = best = scene.ladder.finish(start, count)
    else:  # The maximum serves the error bars only, and the survey has usually found it.
        scene.ladder.offer(start)
        free = best = scene.ladder.reach(count)
    caveats: list[Caveat] = []
    if positive:
        best = likelihood.refine(data, free.u)
        if setup.options.refine and len(start) == len(best.u):
            best = min(likelihood.refine(data, start), best, key=lambda fit: fit.misfit)
        caveats += fit_quality.positive_model(scene, best, free)
    residual = scene.residual(best, positive)
    sources = _with_error_bars(scene, likelihood, best, residual)
    caveats += source_quality.review(scene, sources, free, residual)
    caveats += fit_quality.poor_fit(scene, best, residual)
    stayed = len(start) == len(best.u) and scene.ladder.same_lobes(start, best.u, 0.5)
    reported = best
    refinement: Refinement = "local" if stayed else "search"
    if not setup.options.refine:
        reported, refinement = likelihood.at(data, start), "none"
        sources = _unrefined(scene, likelihood, reported, sources)
    undercounted = count < scene.ladder.order
    return Findings(
        sources,
        scene.noise_variance() if undercounted else residual.noise_variance,
        min(reported.misfit / scene.ladder.fits[0].misfit, 1.0),
        proposal,
        refinement,
        caveats,
    )


def _findings_of(scene: Scene, likelihood: Likelihood, fit: Fit) -> list[Finding]:
    view, snapshots = scene.setup.view, scene.observation.snapshots
    sources, amplitudes = [], fit.amplitudes[:, 0].tolist()
    for u, energy, amplitude in zip(fit.u, fit.energies, amplitudes, strict=True):
        source = Finding(view.fold(u), 0.0, energy / snapshots)
        if snapshots == 1:
            # An alias has the same phase at the first sensor, but may not at position 0.
            phase = float(likelihood.rates[0]) * (u - source.u) - likelihood.centre * source.u
            source.amplitude = amplitude * cmath.exp(1j * phase)
        sources.append(source)
    return sources


def _with_error_bars(
    scene: Scene, likelihood: Likelihood, fit: Fit, residual: Residual
) -> list[Finding]:
    observation, sources = scene.observation, _findings_of(scene, likelihood, fit)
    deviations = local_deviations(
        likelihood.rates,
        observation.components,
        np.array(fit.u),
        likelihood.real,
        float(observation.snapshots),
        residual.variance,
        residual.gain_variance,
    )
    factor = widening(residual)
    for source, deviation in zip(sources, deviations.tolist(), strict=True):
        source.deviation = deviation * factor
    return sources


def _unrefined(
    scene: Scene, likelihood: Likelihood, fit: Fit, refined: list[Finding]
) -> list[Finding]:
    sources = _findings_of(scene, likelihood, fit)
    for source in sources:
        source.deviation = _deviation_with_bias(scene, source.u, refined)[0]
    return sources


def _deviation_with_bias(scene: Scene, u: float, refined: list[Finding]) -> tuple[float, float]:
    """An unrefined angle is as wrong as it is far from the likelihood's maximum, on top of that
    maximum's own error. Returns this, and the power found there."""
    offset = scene.setup.view.offset
    return min((math.hypot(offset(u, s.u), s.deviation), s.power) for s in refined)


def _may_be_crowded(scene: Scene) -> bool:
    setup, snapshots = scene.setup, scene.observation.snapshots
    if snapshots == 1:
        return False
    if scene.given_count is not None:
        busy = 2 * scene.given_count > setup.places
    else:
        rank, order = scene.ladder.test.rank, scene.ladder.order
        busy = 2 * max(rank, order) >= setup.places or rank > order
    return busy and setup.most_on_coarray(snapshots) >= setup.places


def _resolve_on_coarray(scene: Scene, proposal: Proposal) -> Findings | None:
    """The sources as uncorrelated ones, unless that is wrong and there is another way."""
    setup, observation, given = scene.setup, scene.observation, scene.given_count
    likelihood = UncorrelatedLikelihood(
        setup.likelihood.rates, observation.covariance(), setup.view, setup.array.beamwidth
    )
    crowd = Crowd(likelihood, scene.ladder.test, setup.most_on_coarray(observation.snapshots))
    if given is None:
        fit = crowd.count_and_fit(proposal.u[: proposal.strong])
    else:
        fit = crowd.fit(proposal.u, given)
    explained = crowd.explains_data(fit, scene.ladder.test.floor)
    only_way = given is not None and given > setup.most_fitted(observation.snapshots)
    if not (only_way or (explained and 2 * fit.u.size > setup.places)):
        return None
    columns = fit.u.tolist(), crowd.deviations(fit).tolist(), fit.powers.tolist()
    sources = [Finding(setup.view.fold(u), std, p) for u, std, p in zip(*columns, strict=True)]
    caveats = source_quality.review_crowd(scene, sources, crowd.spare_sources(fit))
    if not explained:
        caveats.append(fit_quality.CORRELATED_CROWD)
    if not setup.options.refine:
        starts = proposal.u[: len(sources)]
        sources = [Finding(u, *_deviation_with_bias(scene, u, sources)) for u in starts]
    given_variance = scene.ladder.test.given_variance
    return Findings(
        sources,
        fit.variance if given_variance is None else given_variance,
        min(fit.variance + crowd.residual_fraction(fit), 1.0),
        proposal,
        "coarray" if setup.options.refine else "none",
        caveats,
    )
