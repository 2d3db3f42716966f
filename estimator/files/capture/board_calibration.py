"""The calibration that TI's demos keep in their configuration: compRangeBiasAndRxChanPhase.

It holds a range bias in metres, and a complex factor for each channel that the samples are
multiplied by. The factors go by the antennas' numbers, and include the board's inversions.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimator.files.capture.alignment import CLEARLY
from estimator.files.capture.radar_config import RadarConfig, Waveform
from estimator.files.capture.ti.demo import CALIBRATION
from estimator.numerics.types import Complexes
from estimator.result import Caveat
from estimator.wire import ArraySpec, ComplexArray

_CAUSE = "board_calibration"


@dataclass(frozen=True, slots=True)
class BoardCalibration:
    """One way to read the line."""

    config: RadarConfig
    in_firing_order: bool = False

    def gains(self, waveform: Waveform) -> Complexes | None:
        """What the channels in use are divided by. None if the line does not cover them."""
        config, values = self.config, np.array(self.config.calibration[1:])
        factors = values[: len(values) // 2 * 2].reshape(-1, 2) @ [1, 1j]
        slots = waveform.slots or range(waveform.slot_count)
        rows = slots if self.in_firing_order else waveform.transmitters[: waveform.slot_count]
        places = np.add.outer(np.multiply(rows, config.chip_receivers), config.receivers).ravel()
        if not config.calibration:
            factors = np.ones(places.max() + 1)
        if len(values) % 2 or places.max() >= len(factors) or not factors[places].all():
            return None
        used = factors[places]
        if len(polarity := np.array(config.antennas.polarity)) == len(used) and polarity.all():
            used = used * polarity.reshape(waveform.slot_count, -1)[list(slots)].ravel()
        return np.abs(used).mean() / used

    def applied(self, spec: ArraySpec, waveform: Waveform) -> ArraySpec:
        changes: dict[str, object] = {}
        gains = self.gains(waveform)
        # A line of ones is the demos' way of saying that nothing was measured.
        if gains is not None and not np.allclose(gains, gains[0]):
            changes["calibration"] = ComplexArray(gains.astype(complex))
        if spec.range_bias_m is None and any(self.config.calibration[:1]):
            changes["range_bias_m"] = self.config.calibration[0]
        return spec.model_copy(update=changes)


def choose(
    given: ArraySpec,
    spec: ArraySpec,
    config: RadarConfig,
    misfit: Callable[[ArraySpec], float | None],
) -> tuple[BoardCalibration | None, list[Caveat]]:
    """How to read the line, if at all. `spec` is the array in use for the first waveform.

    The line does nothing to a raw capture, so one that was copied from another board, or written
    in the order of firing, goes unnoticed. The static echoes may overrule it.
    """
    waveform = config.waveforms[0]
    readings = [BoardCalibration(config), BoardCalibration(config, in_firing_order=True)]
    readings = [one for one in readings if one.gains(waveform) is not None]
    if not readings:
        return None, [_not_used("lacks a factor for some channel in use", cured=False)]
    arrays = [one.applied(spec, waveform) for one in readings]
    if _is_same(arrays[0], spec):
        return None, []
    if given.calibration is not None or given.response is not None:
        return None, [_not_used("gives way to the array's own calibration", cured=True)]
    gains = np.asarray(readings[0].gains(waveform))
    is_only_signs = np.allclose(gains**2, 1) and not any(config.calibration[:1])
    with_line, without = misfit(arrays[0]), misfit(spec)
    best = 0
    if with_line and not _is_same(arrays[0], arrays[-1]):
        in_firing_order = misfit(arrays[-1]) or 1.0
        if CLEARLY * in_firing_order < with_line:
            best, with_line = -1, in_firing_order
    is_belied = bool(with_line and without and CLEARLY * without < with_line)
    is_borne_out = bool(with_line and without and CLEARLY * with_line < without)
    if is_only_signs and given.preset is not None and not is_borne_out:
        reason = "inverts other channels than the preset does. Check the board"
        return None, [_not_used(reason, cured=is_belied)]
    if is_belied:
        return None, [_not_used("fits the echoes far worse than none, as another board's would")]
    message = (
        f"The configuration's {CALIBRATION} was applied, with a range bias of "
        f"{arrays[best].range_bias_m or 0:.3f} m."
    )
    if readings[best].in_firing_order:
        message += " It fits only in the order of firing, and not by TI's numbers, so was read so."
    return readings[best], [Caveat("reading_assumed", message, _CAUSE, cured=True)]


def as_line(gains: Complexes, range_bias_m: float, config: RadarConfig, waveform: Waveform) -> str:
    """The channels that the waveform leaves out get a factor of 1."""
    on_the_chip = {"16": 2, "L64": 2, "L14": 2, "29": 4, "L68": 4}.get(config.family or "", 3)
    on_the_chip = len(config.calibration) // (2 * config.chip_receivers) or on_the_chip
    shape = max(on_the_chip, waveform.transmitters[-1] + 1), config.chip_receivers
    used = gains.reshape(waveform.slot_count, -1)
    if len(polarity := np.array(config.antennas.polarity)) == used.size:
        used = used * polarity.reshape(used.shape)[list(waveform.slots or range(len(used)))]
    factors = np.ones(shape, complex)
    # The demo keeps them as fractions of 2¹⁵, so none may exceed 1.
    factors[np.ix_(waveform.transmitters, config.receivers)] = np.abs(used).min() / used
    parts = (f"{factor.real:z.5f} {factor.imag:z.5f}" for factor in factors.ravel())
    return f"{CALIBRATION} {range_bias_m:z.7f} {' '.join(parts)}"


def _is_same(one: ArraySpec, other: ArraySpec) -> bool:
    first, second = (
        1 if each.calibration is None else each.calibration.values for each in (one, other)
    )
    ratios = np.atleast_1d(np.divide(first, second))
    return one.range_bias_m == other.range_bias_m and np.allclose(ratios, ratios[0])


def _not_used(reason: str, cured: bool = False) -> Caveat:
    message = f"The configuration's {CALIBRATION} was not used: it {reason}."
    return Caveat("option_ignored", message, _CAUSE, cured=cured)
