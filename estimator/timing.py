"""The Doppler of a measurement on a TDM array: given, or taken from its loops."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from estimator.data.loops import Tones, aligned, find_tones
from estimator.data.measurement import Measurement
from estimator.data.observation import observe
from estimator.detection import notes as kinds
from estimator.detection.notes import NO_ANGLES, Note
from estimator.detection.outcome import Outcome
from estimator.detection.plan import GREEDY, Detection
from estimator.detection.preparation import Preparation, Run
from estimator.numerics.types import Complexes, Reals
from estimator.reporting import caveats
from estimator.result import Caveat, Source


@dataclass(slots=True)
class Timing:
    measurement: Measurement
    doppler: float = math.nan
    """For the pass to unfold; NaN if there is none, or if the loops have been aligned already."""
    caveats: list[Caveat] = field(default_factory=list)
    tones: int = 0
    """How many Dopplers were found in the loops."""
    dopplers: Reals | None = None
    snapshots: Complexes | None = None
    """Of several tones: each one's unfolded Doppler, and its aligned snapshot."""


def timing_of(
    preparation: Preparation, measurement: Measurement, curvature: float, work: Reals
) -> Timing:
    if preparation.array.slots is None:
        unused = [] if measurement.doppler is None else [caveats.DOPPLER_UNUSED]
        return Timing(measurement, caveats=unused)
    if measurement.doppler is not None:
        return Timing(measurement, float(measurement.doppler))
    if measurement.kind != "snapshots" or measurement.values.shape[1] == 1:
        unknown = [caveats.DOPPLER_UNKNOWN] if preparation.array.slot_count > 1 else []
        return Timing(measurement, caveats=unknown)
    tones = find_tones(measurement.values)
    if tones.dopplers.size == 1:
        return Timing(measurement, float(tones.dopplers[0]), tones=1)
    return _aligned(preparation, measurement, tones, curvature, work)


def _aligned(
    preparation: Preparation, measurement: Measurement, tones: Tones, curvature: float, work: Reals
) -> Timing:
    """Sources of different Dopplers: each tone is unfolded as a detection of its own."""
    array, unfolded, doubts = preparation.array, [], []
    for doppler, snapshot in zip(tones.dopplers.tolist(), tones.snapshots.T, strict=True):
        one = observe(
            array, preparation.model.whitening, Measurement("snapshot", snapshot[:, None], 1)
        )
        run = Run(
            preparation, Detection(one.components, 1.0, one.scale, -1.0, curvature, doppler), work
        )
        outcome = run.detect(GREEDY)
        unfolded.append(outcome.summary.doppler)
        notes = [note for note in outcome.notes if note.kind == kinds.OTHER_DOPPLER]
        doubts += caveats.from_notes(run, outcome._replace(notes=notes))[: len(notes)]
    dopplers = np.array(unfolded)
    measurement = replace(measurement, values=aligned(array, tones, dopplers))
    return Timing(
        measurement,
        math.nan,
        doubts,
        dopplers.size,
        dopplers,
        tones.snapshots * array.slot_phases(-dopplers),
    )


def doubts_about(timing: Timing, outcome: Outcome) -> list[Note]:
    """A note if the fit has more waveforms than the loops have Dopplers, or two sources more.

    Either suggests a Doppler that was missed or wrongly unfolded.
    """
    tones, summary = timing.tones, outcome.summary
    is_mixed = tones > 0 and (summary.waveforms > tones or summary.order >= tones + 2)
    if not is_mixed or any(note.kind == kinds.MIXED_DOPPLERS for note in outcome.notes):
        return []
    return [Note(kinds.MIXED_DOPPLERS, 0.0, NO_ANGLES, NO_ANGLES)]


def give_dopplers(preparation: Preparation, timing: Timing, sources: list[Source]) -> None:
    """Each source gets the Doppler of the tone in which it is strongest."""
    array = preparation.array
    if timing.dopplers is None or timing.snapshots is None or not sources:
        return
    steering = caveats.responses_of(array, sources, timing.measurement.range_m)
    shares = np.abs(np.linalg.lstsq(steering, timing.snapshots)[0])
    for source, tone in zip(sources, shares.argmax(axis=1), strict=True):
        source.doppler = float(timing.dopplers[tone])
