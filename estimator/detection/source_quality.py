"""Doubts about single sources. Where the local error bar would mislead, it is widened."""

import math

from estimator.array.view import degrees
from estimator.detection.noise import Residual
from estimator.detection.uncertainty import NO_KNOWLEDGE, Z95, rival_odds
from estimator.findings import Finding
from estimator.likelihood.fit import Fit
from estimator.result import Caveat
from estimator.scene import Scene

_ODDS_TO_WARN = 0.01
_ODDS_TO_WIDEN = 0.05
_RESOLVED_SIGMAS = 3.0
_CLOSE_BEAMWIDTHS = 0.2
_LIKE_POWER = 0.2
_NEARLY_ALL = 0.8


def review(scene: Scene, sources: list[Finding], fit: Fit, residual: Residual) -> list[Caveat]:
    caveats = _too_close(scene, sources, fit.held_apart)
    if len(sources) == len(fit.u):
        weak = _unproven(scene, fit)
        caveats += _weak([sources[k] for k in weak])
        for k, (source, (place, loss)) in enumerate(zip(sources, fit.rivals, strict=True)):
            odds = rival_odds(loss, residual)
            if odds > _ODDS_TO_WARN / (10 if k in weak else 1):
                caveats.append(_rival(scene, source, place, odds, certain=k not in weak))
    caveats += _too_many_for_their_waveforms(scene, len(fit.u))
    return caveats + _left_out(scene, sources, fit)


def review_crowd(scene: Scene, sources: list[Finding], spare: list[int]) -> list[Caveat]:
    caveats = _too_close(scene, sources, held_apart=False)
    for k in spare:
        sources[k].deviation = NO_KNOWLEDGE
    return caveats + _weak([sources[k] for k in spare])


def _too_close(scene: Scene, sources: list[Finding], held_apart: bool) -> list[Caveat]:
    view, beamwidth = scene.setup.view, scene.setup.array.beamwidth
    pairs = sorted(
        (abs(view.offset(one.u, sources[j].u)), j, k)
        for k, one in enumerate(sources)
        for j in range(k)
    )
    caveats = []
    for rank, (gap, j, k) in enumerate(pairs):
        held = held_apart and rank == 0
        if gap > beamwidth and not held:
            break
        pair = sources[j], sources[k]
        blurred = gap < _RESOLVED_SIGMAS * math.hypot(pair[0].deviation, pair[1].deviation)
        if not (held or blurred or gap < _CLOSE_BEAMWIDTHS * beamwidth):
            continue
        if held or blurred:  # They may be one source, between them and nearer to the stronger.
            for source, other in (pair, pair[::-1]):
                pull = min(math.sqrt(other.power / max(source.power, 1e-300)), 1.0)
                source.deviation = min(max(source.deviation, pull * gap / Z95), max(beamwidth, gap))
        low, high = sorted(degrees(source.u) for source in pair)
        message = (
            f"The sources at {low:.2f}° and {high:.2f}° are {gap / beamwidth:.2f} of a beamwidth "
            "apart, too close to trust: they may be one source. A longer or better calibrated "
            "array, or a higher SNR, would tell."
        )
        caveats.append(Caveat("sources_too_close", message))
    return caveats


def _unproven(scene: Scene, fit: Fit) -> list[int]:
    """The sources that are reported only because the count was given."""
    surplus = len(fit.u) - scene.ladder.order
    if surplus <= 0:
        return []
    return sorted(range(len(fit.u)), key=fit.sole_energies.__getitem__)[:surplus]


def _weak(sources: list[Finding]) -> list[Caveat]:
    return [
        Caveat(
            "weak_source",
            f"The source at {degrees(source.u):.2f}° cannot be told from noise or calibration "
            "error, and is reported because the count was given. Check sources, or leave it out.",
        )
        for source in sources
    ]


def _rival(scene: Scene, source: Finding, place: float, odds: float, certain: bool) -> Caveat:
    place = scene.setup.view.fold(place)
    if odds > _ODDS_TO_WIDEN or not certain:
        source.deviation += abs(place - source.u) / Z95
    return Caveat(
        "ambiguous_angle",
        f"The source at {degrees(source.u):.2f}° could be at {degrees(place):.2f}°, which is "
        f"{odds:.1%} as likely. More SNR or snapshots, or a narrower field of view, would tell.",
    )


def _left_out(scene: Scene, sources: list[Finding], fit: Fit) -> list[Caveat]:
    """What the data hint at beyond the sources reported."""
    ladder, count = scene.ladder, len(fit.u)
    if count < ladder.order:
        message = (
            f"The data hold {ladder.order} sources, not {count}, and those left out can pull the "
            "angles aside. Raise sources, or use max_sources to keep the strongest."
        )
        return [Caveat("more_sources", message)]
    if count >= ladder.most or scene.given_count is not None:
        return []
    larger = ladder.reach(count + 1)
    if count and len(larger.u) > count:
        return _hidden_by_calibration(scene, sources, fit, larger)
    if larger.u and larger.misfit < (1 - _NEARLY_ALL) * fit.misfit:
        message = (
            f"A source at {degrees(scene.setup.view.fold(larger.u[0])):.2f}° would explain most "
            "of the data, but with so few samples noise could too. Give sources or noise_std."
        )
        return [Caveat("weak_source", message)]
    return []


def _hidden_by_calibration(
    scene: Scene, sources: list[Finding], fit: Fit, larger: Fit
) -> list[Caveat]:
    """A further source, too slight to count, whose presence would move those reported."""
    if not scene.ladder.test.significant(len(larger.u), fit.misfit, larger.misfit):
        return []
    view, energies = scene.setup.view, larger.energies
    alike = min(energies) > _LIKE_POWER * max(energies) and not larger.held_apart
    moves = [min(abs(view.offset(source.u, u)) for u in larger.u) for source in sources]
    moved = any(m > _RESOLVED_SIGMAS * s.deviation for m, s in zip(moves, sources, strict=True))
    if not (alike or (moved and larger.misfit < (1 - _NEARLY_ALL) * fit.misfit)):
        return []
    for source, move in zip(sources, moves, strict=True):
        source.deviation = max(source.deviation, move / Z95)
    places = sorted(degrees(view.fold(u)) for u in larger.u)
    message = (
        f"Sources at {', '.join(f'{angle:.2f}°' for angle in places)} fit better, but calibration "
        "errors could do the same. If the array is accurate, lower calibration_error."
    )
    return [Caveat("sources_too_close", message)]


def _too_many_for_their_waveforms(scene: Scene, count: int) -> list[Caveat]:
    """Coherent sources say no more in many snapshots than in one."""
    waveforms = len(scene.ladder.test.signals)
    if waveforms == 0 or count <= scene.setup.most_fitted(waveforms):
        return []
    message = (
        f"{count} coherent sources are too many for {scene.setup.places} positions, so other "
        "angles may fit as well. Add sensors."
    )
    return [Caveat("ambiguous_angle", message)]
