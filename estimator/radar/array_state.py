"""What the test of a frame has found out about its array, as its cells then need it."""

from dataclasses import dataclass

import numpy as np

from estimator.array.manifold import all_gains
from estimator.detection.plan import Plan, Settings
from estimator.numerics.types import Complexes, Integers
from estimator.order import priors
from estimator.radar.frame_result import FrameCaveat

FEW_SOURCES = 3
"""A cell that takes more sources than this is clutter, however well they fit it."""
# Beyond those, clutter leaves a source no chance unless it has so many channels to itself.
_CHANNELS_A_SOURCE_IN_CLUTTER = 3


@dataclass(slots=True)
class ArrayState:
    """What a frame says of its array, and of its scene."""

    order: Integers
    """The column of the data that holds each channel."""
    gains: Complexes
    """Of each channel, beside those that the array is known to have."""
    warnings: list[FrameCaveat]
    is_cluttered: bool = False
    """Whether most of the strong cells leave more than noise and ordinary errors."""
    is_examined: bool = False
    """Whether the frame had cells enough to be tested by."""
    is_sound: bool = False
    """Whether no fault was found, so that there is nothing to apply."""

    @classmethod
    def sound(cls, channels: int) -> "ArrayState":
        return cls(np.arange(channels), np.ones(channels, complex), [], is_sound=True)

    @property
    def key(self) -> tuple[bytes, bytes]:
        """Equal for states under which a cell has the same fits."""
        return self.order.tobytes(), self.gains.tobytes()

    def in_data_order(self, by_channel: np.ndarray) -> np.ndarray:
        """Moves each channel's row to the place of the column that holds its data."""
        return by_channel[np.argsort(self.order)]

    def corrected(self, data: Complexes) -> Complexes:
        return (
            data if self.is_sound else np.ascontiguousarray(data[:, self.order] * (self.gains != 0))
        )

    def settings_from(self, settings: Settings) -> Settings:
        """For the frame's cells."""
        settings = settings._replace(is_examined=self.is_examined)
        if not self.is_cluttered:
            return settings
        return settings._replace(
            is_cluttered=True,
            fold_nats=priors.FOLD_NATS_IN_CLUTTER,
            most_fitted=max(self.order.size // _CHANNELS_A_SOURCE_IN_CLUTTER, FEW_SOURCES),
        )

    def applied_to(self, plan: Plan) -> Plan:
        if self.is_sound:
            return plan
        gains = all_gains(plan.look.manifold) * self.gains
        look, wide = (
            one._replace(manifold=one.manifold._replace(gains=gains))
            for one in (plan.look, plan.wide)
        )
        return plan._replace(look=look, wide=wide)
