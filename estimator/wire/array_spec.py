"""A request's `array`."""

from typing import Self

from estimator.array.fields import ArrayFields
from estimator.array.geometry import Array, array_of, with_learnt
from estimator.caveat import Caveat
from estimator.reporting.overrides import SIGN_AGAINST_PRESET


class ArraySpec(ArrayFields):
    """`positions`; a ULA of `elements` and `spacing`; a ring (UCA) of `elements` and `radius`; a
    panel of `rows`, `columns` and `spacing`; `transmitters` and `receivers`; or a `preset`.

    x is ahead, y left and z up.

    Examples
    --------
    >>> ArraySpec(elements=8, spacing=0.5).build().aperture
    3.5
    """

    def build(self) -> Array:
        """The `Array` that the fields describe, if they agree.

        Examples
        --------
        >>> ArraySpec(preset="awr1843").build().size
        12
        """
        return array_of(self)

    def calibrated_as(self, array: Array) -> Self:
        """A copy with what a calibration has made of it.

        A preset stays one, as a cube takes the TDM order from that.

        Parameters
        ----------
        array : Array
            A `Calibration`'s, of the array that this one builds.

        Examples
        --------
        >>> spec = ArraySpec(elements=8, spacing=0.5)
        >>> learnt = calibrate(spec.build(), [Reference(np.exp(1j * np.arange(8) ** 2), 0)])
        >>> "response" in spec.calibrated_as(learnt.array).to_dict()
        True
        """
        return with_learnt(self, array)

    def sign_caveats(self) -> list[Caveat]:
        """A warning if `phase_sign` is the opposite of the preset's.

        It is for a reply that is made from the fields once they are written out.

        Examples
        --------
        >>> ArraySpec(preset="awr1843", phase_sign=1).sign_caveats()[0].cause
        'sign_against_preset'
        """
        return [SIGN_AGAINST_PRESET] if self.preset_sign == -self.phase_sign else []
