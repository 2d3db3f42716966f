"""The Cramér–Rao bound of a scenario."""

import math
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from estimator import bounds
from estimator.errors import InputError
from estimator.numerics.types import Reals
from estimator.simulation.draws import Scenes, draw_scenes
from estimator.simulation.scenario import Scenario

BoundModel = Literal["deterministic", "known_phase", "stochastic", "uncorrelated"]

_MOST_DRAWS = 1000
# Array elements held at once, which also keeps the bound to a fraction of a second.
_MOST_ELEMENTS = 1_000_000
_MOST_KNOWN_PHASE_ELEMENTS = 4 * _MOST_ELEMENTS


class Bound(BaseModel):
    """The smallest errors that an unbiased estimator can have, in the scenario's source order."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    model: BoundModel
    crb_db: float
    """10·log10 of the RMS of `std_u`: the scale of a study's `rmse_db`."""
    u: list[float]
    angles_deg: list[float]
    std_u: list[float]
    std_deg: list[float]
    """`std_u` as an angle; near endfire, no more than the angle that `std_u` spans there."""
    draws: int
    """The variance is the mean over this many draws of what is random in the scenario."""


def scenario_bound(
    scenario: Scenario,
    model: BoundModel | None = None,
    *,
    signal_model: Literal["complex", "positive"] = "complex",
    seed: int = 0,
) -> Bound:
    """The bound under `model`, or else under the one that suits the scenario and `signal_model`.

    The array is taken to be exact: `gain_error` does not enter.
    """
    model = model or bound_model(scenario, signal_model)
    _check_applies(scenario, model)
    draws = _draw_count(scenario, model)
    scenes = draw_scenes(scenario, np.random.default_rng(seed), draws)
    variances = scene_variances(scenario, scenes, model).mean(axis=0)
    if not np.isfinite(variances).all():
        raise InputError(_directions_field(scenario), _why_unbounded(scenario, model))
    std_u = np.sqrt(variances)
    return Bound(
        model=model,
        crb_db=5 * math.log10(variances.mean()),
        u=scenario.true_u.tolist(),
        angles_deg=scenario.true_angles_deg.tolist(),
        std_u=std_u.tolist(),
        std_deg=_in_degrees(scenario.true_u, std_u).tolist(),
        draws=draws,
    )


def bound_model(scenario: Scenario, signal_model: str) -> BoundModel:
    """What an estimator with this signal model can know about the scenario's sources."""
    if scenario.snapshots == 1 and signal_model == "positive":
        return "known_phase"
    places = np.unique(scenario.widest_array().positions).size
    if scenario.source_count >= places and scenario.snapshots > 1 and _is_uncorrelated(scenario):
        return "uncorrelated"
    return "stochastic" if scenario.amplitudes == "gaussian" else "deterministic"


def scene_variances(scenario: Scenario, scenes: Scenes, model: BoundModel) -> Reals:
    """The bound on each source's variance in u, a row for each trial; infinity if there is none."""
    u, noise_std, snapshots = scenario.true_u, scenario.noise_std, scenario.snapshots
    if model == "known_phase":
        stack = bounds.known_phase_bounds(scenes.rates, u, scenes.signals, noise_std)
    elif model == "deterministic":
        stack = bounds.deterministic_bounds(scenes.rates, u, scenes.signals, noise_std)
    elif model == "stochastic":
        covariance = _source_covariance(scenario).astype(complex)
        stack = bounds.stochastic_bounds(scenes.rates, u, covariance, noise_std, snapshots)
    else:
        stack = bounds.uncorrelated_bounds(scenes.rates, u, scenario.powers, noise_std, snapshots)
    return bounds.diagonals(stack)


def trial_elements(scenario: Scenario) -> int:
    """About how many array elements it takes to draw one trial and to bound it."""
    subarray, sources = scenario.random_subarray, scenario.source_count
    widths = max(scenario.sensors, 2 * sources) * (scenario.snapshots + 2 * sources)
    return widths + (subarray.elements if subarray else 0)


def _source_covariance(scenario: Scenario) -> Reals:
    correlation = 1.0 if scenario.amplitudes == "unit" else scenario.correlation
    sizes = np.sqrt(scenario.powers)
    return np.outer(sizes, sizes) * (correlation + (1 - correlation) * np.eye(sizes.size))


def _is_uncorrelated(scenario: Scenario) -> bool:
    independent = scenario.amplitudes != "unit" and scenario.correlation == 0
    return independent or scenario.source_count == 1


def _known_phase_elements(scenario: Scenario) -> int:
    return 8 * scenario.source_count**2 * scenario.snapshots


def _check_applies(scenario: Scenario, model: BoundModel) -> None:
    if scenario.source_count == 0:
        raise InputError(_directions_field(scenario), "A bound needs at least one source.")
    if model == "uncorrelated" and not _is_uncorrelated(scenario):
        raise InputError(
            "model",
            "These sources are correlated, so the uncorrelated bound does not hold. "
            "Use the stochastic one, or gaussian amplitudes with a correlation of 0.",
        )
    if model == "known_phase" and _known_phase_elements(scenario) > _MOST_KNOWN_PHASE_ELEMENTS:
        raise InputError(
            "scenario.snapshots",
            "The known-phase bound is worked out snapshot by snapshot, and these are too many. "
            "Give fewer: the variance falls in proportion to their number.",
        )


def _draw_count(scenario: Scenario, model: BoundModel) -> int:
    signals_matter = model in ("deterministic", "known_phase") and scenario.amplitudes != "unit"
    if scenario.random_subarray is None and not signals_matter:
        return 1
    elements = trial_elements(scenario)
    if model == "known_phase":
        elements += _known_phase_elements(scenario)
    return max(1, min(_MOST_DRAWS, _MOST_ELEMENTS // elements))


def _directions_field(scenario: Scenario) -> str:
    return "scenario.angles_deg" if scenario.u is None else "scenario.u"


def _why_unbounded(scenario: Scenario, model: BoundModel) -> str:
    if model != "uncorrelated" and scenario.source_count >= scenario.sensors:
        return (
            f"{scenario.source_count} sources on {scenario.sensors} sensors have a bound only "
            "when they are uncorrelated and seen in many snapshots, under the uncorrelated model."
        )
    return bounds.NO_BOUND


def _in_degrees(u: Reals, std_u: Reals) -> Reals:
    # The slope 1/cos(angle) is infinite at endfire, where an error in u spans a finite angle.
    with np.errstate(divide="ignore"):
        by_slope = std_u / np.sqrt(1 - u**2)
    at_endfire = 2 * np.arcsin(np.sqrt(std_u.clip(max=2) / 2))
    return np.degrees(np.minimum(by_slope, at_endfire))
