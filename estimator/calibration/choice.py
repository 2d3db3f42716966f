"""Which model to return, and which references to do without."""

import math
from dataclasses import dataclass

import numpy as np

from estimator.calibration import outliers, refusals
from estimator.calibration.selection import LEAST_GAIN, UNCHANGED, Selection, Trial
from estimator.calibration.variances import LEAST_VARIANCE
from estimator.numerics.types import Reals

_FEWEST_TO_OUTVOTE = 3
# A smaller share of wild references cannot have swayed the choice.
_SWAYING_SHARE = 0.05
_OUT_OF_REACH = math.log(1.5)


@dataclass(frozen=True, slots=True)
class Choice:
    selection: Selection
    """Without the wild references."""
    trial: Trial
    helps: bool
    misfits: dict[str, float]


def choose(selection: Selection, model: str) -> Choice:
    trials = _tried(selection, model)
    refusals.check_signal(selection, trials, model)
    chosen, seen = _best(selection, trials, model), selection.seen
    if selection.is_tested and len(np.unique(seen.owners)) >= _FEWEST_TO_OUTVOTE:
        wild = np.isin(seen.owners, outliers.wild_references(chosen))
        if 0 < wild.mean() < 0.5:
            array, weights, is_blind = selection.array, selection.weights, selection.is_blind
            selection = Selection(array, seen[~wild], weights, blind=is_blind)
            if wild.mean() > _SWAYING_SHARE:
                chosen = _best(selection, trials := _tried(selection, model), model)
            chosen = selection.trial(chosen.name)
    helps = chosen.name != UNCHANGED and selection.beats(chosen, selection.trial(UNCHANGED))
    if model == "auto" and not helps:
        # Doing without a wild channel helps, though no misfit of the others can show it.
        helps = not selection.weights.all()
        chosen = selection.trial("gains" if helps else UNCHANGED)
    misfits = {trial.name: math.sqrt(np.median(trial.left_out.total)) for trial in trials}
    return Choice(selection, chosen, helps, misfits if selection.is_tested else {})


def _tried(selection: Selection, model: str) -> list[Trial]:
    """The array as it is, and then the models in question, the simplest first."""
    names = selection.names()
    simple = names[: names.index("gains") + 1]
    if model not in ("auto", "gains"):
        return [selection.trial(UNCHANGED), selection.trial(model)]
    trials = {name: selection.trial(name) for name in simple}
    richer = names[len(simple) :] if model == "auto" else []
    seen = {name: _level(selection.fit(name).misfits) for name in ("gains", *richer)}
    for name in sorted(richer, key=seen.__getitem__):
        # Cross-validation is slow, and cannot favour a model that fits its own data badly.
        best = min(_level(trial.left_out.total) for trial in trials.values())
        if seen[name] < min(seen["gains"] - LEAST_GAIN, best + _OUT_OF_REACH):
            trials[name] = selection.trial(name)
    return [trials[name] for name in names if name in trials]


def _level(misfits: Reals) -> float:
    return float(np.mean(np.log(misfits + LEAST_VARIANCE)))


def _best(selection: Selection, trials: list[Trial], model: str) -> Trial:
    chosen, *richer_ones = trials if model == "auto" else trials[1:]
    for trial in richer_ones:
        if selection.beats(trial, chosen):
            chosen = trial
    return chosen
