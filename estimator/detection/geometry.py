"""Doubts that come from the array itself."""

from estimator.array.view import View, degrees
from estimator.findings import Finding
from estimator.result import Caveat
from estimator.scene import Setup

_TIGHTEST_LIKELY_SPACING = 0.1
_ALIAS_SIGMAS = 3.0
_MOST_NAMED = 8


def units(setup: Setup) -> list[Caveat]:
    spacing = setup.array.aperture / max(setup.places - 1, 1)
    if spacing >= _TIGHTEST_LIKELY_SPACING or setup.array.given_in_metres:
        return []
    message = (
        f"The sensors are only {spacing:.3g} wavelengths apart. If the positions are in metres, "
        'set "unit": "m" and give frequency_hz.'
    )
    return [Caveat("positions_look_like_metres", message)]


def aliases(sources: list[Finding], view: View, beamwidth: float) -> list[Caveat]:
    """Name the other directions in view that would give the same data."""
    caveats = []
    for source in sources:
        others = view.aliases(source.u, min(_ALIAS_SIGMAS * source.deviation, beamwidth / 2))
        if not others:
            continue
        named = sorted(sorted(others, key=abs)[:_MOST_NAMED])
        more = f" and {len(others) - len(named)} more" if len(others) > len(named) else ""
        message = (
            f"This array cannot tell the source at {degrees(source.u):.2f}° from its alias at "
            f"{', '.join(f'{degrees(u):.2f}°' for u in named)}{more}. "
            "Narrow field_of_view_deg to where sources can be."
        )
        caveats.append(Caveat("aliasing", message))
    return caveats
