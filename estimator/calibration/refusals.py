"""References from which nothing can be learnt, each refused with what to record instead."""

from collections.abc import Sequence

import numpy as np

from estimator.array.geometry import Array
from estimator.calibration.observations import Observations
from estimator.calibration.projection import freedoms
from estimator.calibration.reference import Recording
from estimator.calibration.selection import FEWEST_DIRECTIONS, Selection, Trial, determines_gains
from estimator.errors import InputError
from estimator.numerics.types import Reals

_RECORD = (
    "Record one source at a time, 20 dB or more above the noise at each channel, at angles that "
    "you have measured."
)
_CLEAR_SIGMAS = 2.0
_BAD_FIT, _FAR_BETTER = 0.05, 0.25
# Noise alone spreads the channels' levels by 5.6 dB RMS; receivers seldom differ by 3 dB.
_NOISY_SPREAD, _NOISY_FIT = 0.35, 0.3


def check_request(array: Array, recordings: Sequence[Recording], model: str) -> None:
    if model != "auto" and model not in FEWEST_DIRECTIONS:
        raise InputError("model", f"Give auto, {', '.join(FEWEST_DIRECTIONS)}; not {model!r}.")
    blind = [recording for recording in recordings if recording.directions is None]
    if blind and len(blind) < len(recordings):
        raise InputError(
            f"references.{blind[0].index}.angle_deg",
            "This reference has no truth, but others have. Give every reference its angles, or "
            "none of them for a blind calibration.",
        )
    if blind and model not in ("auto", "gains"):
        raise InputError(
            "model",
            f"With no truth only gains can be learnt, not {model}. Ask for gains, or record "
            "sources at known angles.",
        )
    for recording in recordings:
        if recording.directions is not None and len(recording.directions) >= array.size:
            raise InputError(
                f"references.{recording.index}",
                f"So many sources explain any data of {array.size} channels. {_RECORD}",
            )


def check_enough(seen: Observations, weights: Reals) -> None:
    if not len(seen):
        raise InputError("references", f"None of them holds a source and a signal. {_RECORD}")
    if not determines_gains(seen, weights):
        raise InputError(
            "references",
            "One snapshot of several sources cannot tell the gains from their amplitudes. "
            "Add another reference, or record one source alone.",
        )


def check_directions(selection: Selection, model: str) -> None:
    if selection.directions < (needed := FEWEST_DIRECTIONS.get(model, 1)):
        raise InputError(
            "references",
            f"The model {model} needs {needed} directions or more, and these have "
            f"{selection.directions}. Record more, spread over the view, or ask for auto or gains.",
        )
    if model == "coupling" and selection.has_fixed_source:
        raise InputError(
            "references",
            f"One source is in all of them, so coupling cannot be told from its signal. {_RECORD}",
        )


def check_sign(selection: Selection) -> None:
    """A rich model would learn a mirror image without complaint."""
    direct = np.median(selection.fit("gains").misfits)
    if direct < _BAD_FIT or not selection.leaves_out_directions:
        return
    mirrored = Selection(selection.array, selection.seen.mirrored(), selection.weights)
    if np.median(mirrored.fit("gains").misfits) < _FAR_BETTER * direct:
        raise InputError(
            "array.phase_sign",
            "The references fit the mirror image of their angles. Either phase_sign is "
            f"{-selection.array.phase_sign}, or the channels run the other way, or the truth "
            "counts clockwise: ours rises towards y, which is left.",
        )


def check_signal(selection: Selection, trials: Sequence[Trial], model: str) -> None:
    """Some model must explain more of the references left out than it would of noise."""
    seen, degrees = selection.seen, freedoms(selection.seen, selection.weights)
    if selection.is_tested:
        chance = np.sqrt(np.sum(seen.counts / degrees / (degrees + seen.counts + 1)))
        if max(np.sum(1 - trial.left_out.total) for trial in trials) < _CLEAR_SIGMAS * chance:
            raise InputError(
                "references",
                "They fit their angles no better than noise would. Check the angles, the "
                f"positions' unit and the order of the channels. {_RECORD}",
            )
    elif model == "auto" and np.isnan(seen.noise).all():
        levels = np.log(np.abs(seen.values[0, selection.weights > 0]) + 1e-9)
        if levels.std() > _NOISY_SPREAD and trials[0].left_out.total[0] > _NOISY_FIT:
            raise InputError(
                "references",
                "This one snapshot looks like noise. Record several of the source, or give its "
                "noise_std; or, if the channels do differ so much, ask for the model gains.",
            )
