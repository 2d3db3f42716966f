"""One estimate's warnings: from the pass's notes, and from the array itself."""

import math

import numpy as np

from estimator.array.axes import direction
from estimator.array.geometry import Array
from estimator.detection import notes as kinds
from estimator.detection.error_bars import AZIMUTH, ELEVATION, U
from estimator.detection.notes import Angles, Note
from estimator.detection.outcome import Outcome
from estimator.detection.preparation import Preparation, Run
from estimator.impairments.hypotheses import MOST_FAULTS
from estimator.numerics.types import Complexes, Reals
from estimator.reporting.overrides import about_overrides
from estimator.reporting.wording import WORDINGS, having, is_cured, odds_in_words
from estimator.result import Caveat, Source

_TIGHTEST_LIKELY_SPACING = 0.1
_TIGHTEST_POSSIBLE_SPACING = 0.005
_MOST_NAMED = 8
_SAME_SIGNATURE = 0.8
_ONE_WARNING_FOR_ALL = (kinds.HIDDEN_BY_FLOOR, kinds.OUTSIDE_VIEW)
UNCALIBRATED_DIRECTION = Caveat(
    "poor_fit",
    "A source lies outside the directions that the array was calibrated for, so its angle may be "
    "off by more than its error bar. Record references there too.",
    "outside_calibration",
)
DOPPLER_UNKNOWN = Caveat(
    "reading_assumed",
    "The channels take turns but no doppler was given, so the sources were taken to stand still. "
    "A moving one's angle is then wrong. Give doppler, or consecutive loops as snapshots.",
    "doppler_unknown",
)
DOPPLER_UNUSED = Caveat(
    "option_ignored", "doppler was not used, since the array has no slots.", "no_slots"
)


def about_array(preparation: Preparation) -> list[Caveat]:
    return [*about_overrides(preparation.array, preparation.options), *_about_spacing(preparation)]


def _about_spacing(preparation: Preparation) -> list[Caveat]:
    array = preparation.array
    if array.aperture >= _TIGHTEST_LIKELY_SPACING * array.size:
        return []
    spacing = array.aperture / max(
        preparation.model.distinct_places ** (1 / array.dimensions) - 1, 1
    )
    if spacing >= (
        _TIGHTEST_POSSIBLE_SPACING if array.given_in_metres else _TIGHTEST_LIKELY_SPACING
    ):
        return []
    cure = 'If the positions are in metres, set "unit": "m" and give frequency_hz.'
    if array.given_in_metres:
        cure = "Check the carrier: frequency_hz is in hertz, and sound needs wavelength_m."
    message = f"The sensors are only {spacing:.3g} wavelengths apart. {cure}"
    return [
        Caveat(
            "positions_look_like_metres", message, "carrier" if array.given_in_metres else "unit"
        )
    ]


def outside_calibration(array: Array, rows: Reals) -> np.ndarray:
    """For each source's row, whether it is far from every reference."""
    response = array.response
    if response is None or response.directions is None:
        return np.zeros(len(rows), dtype=bool)
    if array.dimensions == 1:
        return far_from_references(array, array.line_directions(rows[:, U]))
    return far_from_references(array, direction(rows[:, AZIMUTH], rows[:, ELEVATION]))


def far_from_references(array: Array, found: Reals) -> np.ndarray:
    """For each unit vector, of an array whose calibration lists its references."""
    response = array.response
    assert response is not None
    assert response.directions is not None
    known = response.directions
    if array.dimensions == 1:
        known = array.line_directions(known @ array.axes[0])
    return (found @ known.T).max(axis=1, initial=-1) < math.cos(math.radians(response.reach_deg))


def responses_of(array: Array, sources: list[Source], range_m: float | None = None) -> Complexes:
    """What the channels deliver for each source, before any division by the calibration."""
    if array.dimensions == 1:
        towards = array.line_directions([source.u for source in sources])
    else:
        towards = direction(*np.array([(s.azimuth_deg, s.elevation_deg) for s in sources]).T)
    steering = array.responses(towards, range_m)
    return steering if array.calibration is None else steering * array.calibration[:, np.newaxis]


def about_suspects(
    array: Array, sources: list[Source], suspects: list[tuple[Complexes, str]]
) -> list[Caveat]:
    """Name the source that looks like a signature which may be an artefact."""
    caveats = []
    for signature, cause in suspects if sources else ():
        steering = responses_of(array, sources)
        match = np.abs(signature.conj() @ steering) / np.linalg.norm(steering, axis=0)
        if match.max() > _SAME_SIGNATURE * np.linalg.norm(signature):
            source = sources[int(match.argmax())]
            angles = (
                source.u,
                source.angle_deg,
                source.azimuth_deg or 0,
                source.elevation_deg or 0,
            )
            here, name = _listed([angles], array.dimensions == 1), cause.replace("_", " ")
            caveats.append(Caveat("weak_source", f"The source at {here} may be the {name}.", cause))
    return caveats


def from_notes(run: Run, outcome: Outcome) -> list[Caveat]:
    groups: dict[object, list[Note]] = {}
    for note in outcome.notes:
        if note.kind in WORDINGS and note.kind != kinds.OUT_OF_WORK:
            is_one = note.kind in _ONE_WARNING_FOR_ALL or math.isnan(note.here[0])
            key = (
                note.kind,
                None if is_one else note.here,
                note.there if note.kind == kinds.TOO_CLOSE else None,
            )
            groups.setdefault(key, []).append(note)
    if run.work[0] < 0:
        groups[None] = [Note(kinds.OUT_OF_WORK, 0.0, kinds.NO_ANGLES, kinds.NO_ANGLES)]
    return [_worded(run, outcome, notes) for notes in groups.values()]


def _worded(run: Run, outcome: Outcome, notes: list[Note]) -> Caveat:
    note, is_line = notes[0], run.preparation.array.dimensions == 1
    wording, channels = WORDINGS[note.kind], marked(outcome.channels, note.kind)
    finding = wording.finding.format(
        here=_listed([one.here for one in notes], is_line),
        there=_listed([one.there for one in notes], is_line),
        value=note.value,
        odds=odds_in_words(note.value),
        sources=run.preparation.options.sources,
        channels=having(channels),
        rival=WORDINGS[int(note.value)].cause if note.kind == kinds.RIVAL_IN_DOUBT else "",
    )
    return Caveat(
        wording.code,
        f"{finding} {wording.cure}",
        wording.cause,
        channels,
        is_cured(note.kind, note.value),
    )


def _listed(places: list[Angles], is_line: bool) -> str:
    distinct = sorted(set(places), key=lambda angles: abs(angles[0]))
    named = sorted(distinct[:_MOST_NAMED])
    more = f" and {len(distinct) - len(named)} more" if len(distinct) > len(named) else ""
    if is_line:
        return ", ".join(f"{angles[1]:.2f}°" for angles in named) + more
    return "; ".join(f"azimuth {az:.2f}°, elevation {el:.2f}°" for _, _, az, el in named) + more


def marked(channels: np.ndarray, kind: int) -> tuple[int, ...] | None:
    """The channels that a kind of note is about."""
    return (tuple(np.flatnonzero(channels[kind]).tolist()) or None) if kind < MOST_FAULTS else None
