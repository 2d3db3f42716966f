"""How a real array departs from its geometry: what a calibration learnt."""

from dataclasses import dataclass

import numpy as np

from estimator.numerics.types import Complexes, Integers, Reals


@dataclass(frozen=True, slots=True, eq=False)
class Response:
    """The array answers coupling·(gains ∘ exp(Σ pattern·wᵖ) ∘ a), where the ideal one answers a.

    w is the part of the direction that the array can see: `Array.visible_part`. Errors in the
    positions are the imaginary terms of the first degree.
    """

    gains: Complexes | None = None
    coupling: Complexes | None = None
    """M×M."""
    powers: Integers | None = None
    """A row for each term of the pattern: the powers of w's x, y and z."""
    pattern: Complexes | None = None
    """A row for each term, and a column for each channel."""
    error: float = 0.0
    """The relative RMS misfit, beyond noise, on references left out of the fit."""
    angle_errors_deg: tuple[float, float] = (0.0, 0.0)
    """The RMS errors there that neither noise nor `error` explains: in azimuth (or in the angle
    from a line's broadside) and in elevation."""
    directions: Reals | None = None
    """Unit vectors towards the references; None if the calibration holds everywhere."""
    reach_deg: float = 180.0
    """How far from the nearest reference the calibration can be trusted."""

    def apply(self, ideal: Complexes, visible: Reals) -> Complexes:
        """The responses, from the M×K ideal ones and the K×3 visible parts."""
        if self.pattern is not None and self.powers is not None:
            terms = np.prod(visible[np.newaxis] ** self.powers[:, np.newaxis], axis=-1)
            ideal = ideal * np.exp(self.pattern.T @ terms)
        if self.gains is not None:
            ideal = ideal * self.gains[:, np.newaxis]
        return ideal if self.coupling is None else self.coupling @ ideal
