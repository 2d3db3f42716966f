"""What the compiled pass has to say, as numbers. `reporting.wording` puts it into words."""

import math
from typing import NamedTuple

from estimator.array.domain import Domain, Point, bearing
from estimator.array.view import View, angles_of, shown_as
from estimator.impairments.hypotheses import MOST_FAULTS
from estimator.numerics.jit import kernel, leaf

Angles = tuple[float, float, float, float]
"""u; and in degrees asin u, the azimuth and the elevation."""
NO_ANGLES = (math.nan, math.nan, math.nan, math.nan)

(
    # Doubts. The kinds below them are the faults, by their place in the catalogue.
    RIVAL_IN_DOUBT,
    CONJUGATE_IMAGE,
    OTHER_DOPPLER,
    MIXED_DOPPLERS,
    UNDERSTATED_NOISE,
    OVERSTATED_NOISE,
    TOO_CLOSE,
    UNPROVEN,
    OTHER_LOBE,
    METHOD_ASTRAY,
    TOO_MANY_COHERENT,
    MORE_THAN_GIVEN,
    COULD_BE_NOISE,
    NO_NOISE_SUBSPACE,
    HIDDEN_BY_FLOOR,
    BEYOND_NOISE,
    NO_CLEAR_SOURCE,
    CORRELATED_CROWD,
    NOT_POSITIVE,
    ALIAS,
    MIRROR_IMAGE,
    OUTSIDE_VIEW,
    CAPPED,
    FEWER_THAN_GIVEN,
    UNSOLVED,
    OUT_OF_WORK,
    KINDS,
) = range(MOST_FAULTS, MOST_FAULTS + 27)

# Why a direction is only a candidate.
(
    UNDER_FLOOR,
    IN_A_CROWD,
    MAYBE_NOISE,
    IN_A_MISFIT,
    ON_A_CROSSED_PATH,
    FAINT,
    ON_ANOTHER_LOBE,
    UNDER_A_FAULT,
    UNDER_ANOTHER_DOPPLER,
) = range(9)


class Note(NamedTuple):
    kind: int
    value: float
    here: Angles
    there: Angles


@kernel
def no_notes() -> list[Note]:
    return [Note(0, 0.0, NO_ANGLES, NO_ANGLES) for _ in range(0)]


@kernel
def remark(notes: list[Note], kind: int, value: float) -> None:
    """A note on the whole detection."""
    notes.append(Note(kind, value, NO_ANGLES, NO_ANGLES))


@leaf
def shown_angles(view: View, domain: Domain, point: Point) -> Angles:
    return angles_of(view, domain, shown_as(view, domain, bearing(point), 0.0))
