"""What the compiled pass has to say, as numbers. `reporting.wording` puts it into words."""

import math
from typing import NamedTuple

from estimator.array.domain import Domain, Point, bearing
from estimator.array.view import View, angles_of, shown_as
from estimator.numerics.jit import kernel

Angles = tuple[float, float, float, float]
"""u; and in degrees asin u, the azimuth and the elevation."""
NO_ANGLES = (math.nan, math.nan, math.nan, math.nan)

(
    # Explanations that beat more sources. Those up to `CURVATURE` are cured.
    INVERTED_CHANNEL,
    CHANNEL_GAIN,
    SWAPPED_CHANNELS,
    TRANSMITTER_GAINS,
    RECEIVER_GAINS,
    ANTENNA_GAINS,
    TAPER,
    CURVATURE,
    CROSSED_PATHS,
    CHANNEL_PHASES,
    # Doubts.
    DEAD_CHANNEL,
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
    NOISE_OR_MODEL,
    CORRELATED_CROWD,
    NOT_POSITIVE,
    ALIAS,
    MIRROR_IMAGE,
    OUTSIDE_VIEW,
    CAPPED,
    FEWER_THAN_GIVEN,
    UNSOLVED,
    OUT_OF_WORK,
    # Candidates, whose value is their power.
    UNDER_FLOOR,
    IN_A_CROWD,
    MAYBE_NOISE,
    IN_A_MISFIT,
    ON_A_CROSSED_PATH,
) = range(42)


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


@kernel
def shown_angles(view: View, domain: Domain, point: Point) -> Angles:
    return angles_of(view, domain, shown_as(view, domain, bearing(point)))
