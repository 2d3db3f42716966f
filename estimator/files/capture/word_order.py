"""The layout of a DCA1000's words, as its first loops show it.

Every layout is the same numbers in another order. The true one packs the echoes into the fewest
cells of the spectrum, and so has the least sum of log powers, which is its Gaussian likelihood.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np

from estimator.files.capture.lanes import Layout, decode
from estimator.files.capture.radar_config import RadarConfig
from estimator.radar.axis import hann
from estimator.radar.echoes import as_numbers, range_profile, strong_bins

LOOPS_LOOKED_AT = 64
_ROWS_FOR_THE_LANES = 1024
_ADC_BUFFER_BYTES = 1 << 15
_CLEAR_NATS = 2.0
"""In one spectrum: about what a single image, as strong as the noise, costs a wrong layout."""
_NOISE_SIGMAS, _SAME_NATS = 5, 0.01


def _loops_held(
    head: bytes, config: RadarConfig, layout: Layout, most: int, across_frames: bool
) -> int:
    waveform = config.waveforms[0]
    loop = layout.chirp_bytes(config.receivers, waveform.samples) * waveform.slot_count
    if loop % layout.group_bytes:
        return 0
    together = int(np.lcm(layout.chirp_threshold, waveform.slot_count)) // waveform.slot_count
    in_step = len(head) // loop if across_frames and len(config.waveforms) == 1 else waveform.loops
    return min(len(head) // loop, in_step, max(most, together)) // together * together


def first_loops(
    head: bytes, config: RadarConfig, layout: Layout, most: int, across_frames: bool = False
) -> np.ndarray:
    """As recorded. Empty if `head` holds none that this layout could have written."""
    waveform = config.waveforms[0]
    loops = _loops_held(head, config, layout, most, across_frames)
    if not loops:
        return np.zeros((0, 0, 0))
    loop = layout.chirp_bytes(config.receivers, waveform.samples) * waveform.slot_count
    raw = memoryview(head)[: loops * loop]
    return as_numbers(decode(raw, layout, config.receivers, waveform.samples, waveform.slot_count))


def with_threshold_filled(config: RadarConfig, layout: Layout) -> Layout:
    """The demos take 0 for the most chirps that fit the ADC's buffer and divide the frame."""
    fitting = _thresholds(config, layout)
    is_possible = layout.chirp_threshold in fitting
    return layout if is_possible else replace(layout, chirp_threshold=fitting[-1])


def layout_shown(head: bytes, config: RadarConfig, keeps_lanes: bool) -> tuple[Layout, bool]:
    """The configuration's, unless the samples clearly prefer another; and whether they leave no
    doubt about which. I and Q are left as set."""
    stated = replace(config.layout, chirp_threshold=1)
    words = np.frombuffer(head, "<i2", len(head) // 16 * 8)
    nonzero = words.reshape(-1, 8)[words.reshape(-1, 8).any(axis=1)][: 1 << 14]
    constant = (nonzero == nonzero[:1]).all(axis=0)
    if len(nonzero) < 16 or constant.all():
        return with_threshold_filled(config, config.layout), True
    if stated.bits == 16:
        is_offset = _is_offset_binary(nonzero[:, ~constant], stated.offset_binary)
        stated = replace(stated, offset_binary=is_offset)
    candidates = [one for one in _candidates(stated, keeps_lanes) if _idles(one, constant, config)]
    best, is_clear = _likeliest(head, config, candidates or [stated], with_doppler=False)
    if best.interleaved or config.layout.chirp_threshold == 1:
        return best, is_clear
    usual = with_threshold_filled(
        config, replace(best, chirp_threshold=config.layout.chirp_threshold)
    )
    others = [replace(best, chirp_threshold=count) for count in _thresholds(config, best)]
    best, is_also_clear = _likeliest(head, config, [usual, *others], with_doppler=True)
    return best, is_clear and is_also_clear


def _thresholds(config: RadarConfig, layout: Layout) -> list[int]:
    chirps = np.gcd.reduce([one.loops * one.slot_count for one in config.waveforms])
    chirp_bytes = 4 * len(config.receivers) * max(one.samples for one in config.waveforms)
    most = max(_ADC_BUFFER_BYTES * (1 if layout.is_complex else 2) // chirp_bytes, 1)
    return [count for count in range(1, min(most, 128) + 1) if not chirps % count]


def _is_offset_binary(words: np.ndarray, as_stated: bool) -> bool:
    """Samples crowd about zero, but for those that were clipped."""
    sizes = np.maximum(words, ~words)  # As abs, but it cannot overflow.
    unclipped = sizes[sizes < (1 << 15) - 1]
    outer_share = float(np.mean(unclipped >= 1 << 14)) if unclipped.size else 0.5
    return as_stated if 0.1 < outer_share < 0.9 else outer_share > 0.5


def _candidates(stated: Layout, keeps_lanes: bool) -> list[Layout]:
    """Those that differ least from the stated one come first."""
    choices: dict[str, list[Any]] = {
        "lanes": [stated.lanes] if keeps_lanes else [stated.lanes, 6 - stated.lanes],
        "interleaved": [stated.interleaved, not stated.interleaved][: 1 if keeps_lanes else 2],
        "idle_lanes": [stated.idle_lanes, not stated.idle_lanes],
        "reordered": [stated.reordered, not stated.reordered],
        "swizzled": [True, False] if stated.swizzled else [False],
    }
    changes = [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]
    changes.sort(key=lambda one: sum(value != getattr(stated, name) for name, value in one.items()))
    layouts = [replace(stated, **change) for change in changes]
    return [one for one in layouts if not (one.idle_lanes and one.lanes == 4)]


def _idles(layout: Layout, constant: np.ndarray, config: RadarConfig) -> bool:
    """Whether the layout expects what is seen: which of every eight words never change."""
    by_lane = constant.reshape(4, 2).T if layout.reordered else constant.reshape(2, 4)
    idle = by_lane.all(axis=0)
    if layout.idle_lanes:
        return idle.tolist() == [False, False, True, True]
    spare = layout.recorded_receivers(config.receivers) - len(config.receivers)
    # A receiver may also be dead, and then fills one lane with a constant.
    return bool(spare <= idle.sum() <= spare + 1 if spare else constant.sum() <= 2)


def _likeliest(
    head: bytes, config: RadarConfig, layouts: list[Layout], with_doppler: bool
) -> tuple[Layout, bool]:
    """The first layout, unless another beats it by more than noise could; and whether the winner
    beats the other challengers by as much."""
    slot_count = config.waveforms[0].slot_count
    channels = slot_count * len(config.receivers)
    most = LOOPS_LOOKED_AT if with_doppler else _ROWS_FOR_THE_LANES // channels
    held = {one: _loops_held(head, config, one, most, not with_doppler) for one in layouts}
    possible = {layout: loops for layout, loops in held.items() if loops}

    def read(layout: Layout) -> np.ndarray:
        return first_loops(head, config, layout, most, not with_doppler)

    if with_doppler and possible:
        # Costs compare only over the same cells, and those without echoes add only their noise.
        loops, bins = min(possible.values()), _bins_of_echoes(read(next(iter(possible))))
        each = [_Score.in_doppler(read(layout)[:loops], bins) for layout in possible]
    else:
        each = [_Score.in_range(_typical_half(read(layout), slot_count)) for layout in possible]
    scores: dict[Layout, _Score] = {}
    for layout, score in zip(possible, each, strict=True):
        # Two layouts may give the same channels, and then the earlier stands for both.
        if all(abs(score.cost - other.cost) > _SAME_NATS for other in scores.values()):
            scores[layout] = score
    first = next(iter(scores), layouts[0])
    better = [layout for layout, score in scores.items() if score.beats(scores[first])]
    if not better:
        return first, True
    best = min(better, key=lambda layout: scores[layout].cost)
    return best, all(scores[best].beats(scores[other]) for other in better if other != best)


@dataclass(frozen=True, slots=True)
class _Score:
    cost: float
    """The sum of log powers."""
    tilt: float
    """The part of the cost that is due only to which samples the window weighs most."""
    scatter: float
    """The standard deviation of the cost in noise."""

    @classmethod
    def in_range(cls, cube: np.ndarray) -> Self:
        return cls._of(range_profile(cube), cube, cube.shape[0] * cube.shape[1])

    @classmethod
    def in_doppler(cls, cube: np.ndarray, bins: np.ndarray) -> Self:
        return cls._of(_range_doppler(cube)[:, bins], cube, cube.shape[1] / 3)

    @classmethod
    def _of(cls, power: np.ndarray, cube: np.ndarray, averages: float) -> Self:
        """Each power is as steady as a mean of so many independent `averages`."""
        return cls(
            cost=float(np.log(power + 1e-10 * power.max() + 1e-30).sum()),
            tilt=power.size * float(np.log(_kept_by_the_window(cube))),
            scatter=float(np.sqrt(power.size / averages)),
        )

    def beats(self, other: Self) -> bool:
        margin = _CLEAR_NATS + _NOISE_SIGMAS * self.scatter + max(other.tilt - self.tilt, 0)
        return self.cost < other.cost - margin


def _typical_half(cube: np.ndarray, slot_count: int) -> np.ndarray:
    """The half of each slot's chirps whose energy is nearest the median. No layout changes that.

    Interference raises the floor by where it falls in the window, and so could outvote the echoes.
    """
    chirps = cube.reshape(len(cube), slot_count, -1)
    energy = np.sum(np.abs(chirps) ** 2, axis=2, dtype=float)
    order = np.argsort(np.abs(energy - np.median(energy, axis=0)), axis=0, kind="stable")
    kept = chirps[order[: (len(cube) + 1) // 2], np.arange(slot_count)]
    return kept.reshape(-1, *cube.shape[1:])


def _bins_of_echoes(cube: np.ndarray) -> np.ndarray:
    """All of them, if no echo stands out in a single chirp."""
    profile = range_profile(cube)
    usable = len(profile) if np.iscomplexobj(cube) else len(profile) // 2
    peaks = strong_bins(profile)
    return peaks[peaks < usable] if (peaks < usable).any() else np.arange(usable)


def _kept_by_the_window(cube: np.ndarray) -> float:
    power = np.mean(np.abs(cube - cube.mean(axis=2, keepdims=True)) ** 2, axis=(0, 1)) + 1e-30
    return float(np.average(power, weights=hann(len(power)) ** 2) / power.mean())


def _range_doppler(cube: np.ndarray) -> np.ndarray:
    over_loops, over_samples = hann(len(cube)), hann(cube.shape[2])
    window = np.outer(over_loops / np.linalg.norm(over_loops), over_samples)
    return np.mean(np.abs(np.fft.fft2(cube * window[:, np.newaxis], axes=(0, 2))) ** 2, axis=1)
