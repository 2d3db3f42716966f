"""Which model to return, and which references to do without."""

import math
from dataclasses import dataclass

import numpy as np

from estimator.calibration import outliers, refusals
from estimator.calibration.selection import LEAST_GAIN, UNCHANGED, Selection, Trial

_FEWEST_TO_OUTVOTE = 3
# A smaller share of wild references cannot have swayed the choice.
_SWAYING_SHARE = 0.05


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
    trials = [selection.trial(name) for name in simple]
    for name in names[len(simple) :] if model == "auto" else []:
        # One that explains no more of the references that it has seen will not of the others.
        if _unexplained(selection, name) < _unexplained(selection, trials[-1].name) - LEAST_GAIN:
            trials.append(selection.trial(name))
    return trials


def _unexplained(selection: Selection, name: str) -> float:
    return float(np.mean(np.log(selection.fit(name).misfits + 1e-9)))


def _best(selection: Selection, trials: list[Trial], model: str) -> Trial:
    chosen, *rivals = trials if model == "auto" else trials[1:]
    for rival in rivals:
        if selection.beats(rival, chosen):
            chosen = rival
    return chosen
