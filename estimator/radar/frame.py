"""A radar frame: many detections of one snapshot each, on one array, through all cores."""

import time
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimator import caveats
from estimator.array.geometry import Array
from estimator.cost import RANGES_KEPT, cost_of, table_bytes
from estimator.data.observation import corrected
from estimator.detection.plan import GREEDY, Detection
from estimator.detection.preparation import Preparation
from estimator.errors import InputError
from estimator.numerics.budget import PER_SECOND
from estimator.numerics.threads import map_in_threads
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.options import Options
from estimator.pipeline import Estimator
from estimator.radar import frame_pass
from estimator.radar.frame_input import Checked, checked_frame
from estimator.radar.frame_pass import Block, detect_block
from estimator.radar.frame_result import (
    Frame,
    FrameCaveat,
    candidate_columns,
    frame_caveats,
    point_columns,
)

# Blocks are cut by the work alone, so results do not depend on the number of threads.
_BLOCK_SECONDS = 0.004
_SMALLEST_BLOCK, _LARGEST_BLOCK = 16, 256
_FEWEST_TO_SHARE_NOISE, _NOISE_SAMPLE = 16, 48
# Errors of the array and crowded cells only ever add to a residual, so a low quantile is safest.
_QUANTILE, _QUANTILE_SIGMAS = 0.25, -0.6745
_USUAL_SOURCES = 1.5
_NEAR_BYTES = 40e6


class FrameEstimator:
    """An array and options, prepared once for frames. `method` defaults to `auto` here."""

    def __init__(
        self, array: Array | ArrayLike, options: Options | None = None, **changes: Any
    ) -> None:
        options = (options or Options()).changed(**changes)
        if "method" not in options.model_fields_set:
            options = options.changed(method="auto")
        self.estimator = estimator = Estimator(array, options)
        self.array, self.options = estimator.array, options
        if estimator.preparation.program is None and options.method != "ml":
            raise InputError(
                "estimator.method",
                f"A frame takes auto, ml and the sparse methods. Send {options.method} as a batch.",
            )
        if options.solver == "reference":
            raise InputError("estimator.solver", "A frame takes the fast solver. Send a batch.")
        estimator.check_count(1)
        self._cost = cost_of(estimator.preparation, 1, _USUAL_SOURCES)
        self._near: dict[float, Preparation] = {}

    def held_bytes(self) -> float:
        """Of the tables that have been built, at most."""
        ranges = len(self._near) + RANGES_KEPT * (len(self._near) == self._ranges_kept)
        return self._table_bytes[0] + ranges * self._table_bytes[1]

    @cached_property
    def _table_bytes(self) -> list[float]:
        return [table_bytes(self.estimator.preparation, 1, near) for near in (False, True)]

    @cached_property
    def _ranges_kept(self) -> int:
        return max(1, int(_NEAR_BYTES / (self._table_bytes[1] + 50_000)) - RANGES_KEPT)

    def expected_seconds(self, count: int, range_m: ArrayLike | None = None) -> float:
        """Of one core, roughly, with the tables that the ranges need."""
        estimator, seconds = self.estimator, self.estimator.preparation_seconds()
        if range_m is not None:
            with np.errstate(all="ignore"):
                steps = self._steps(self.array.curvature(range_m).ravel())
            seconds += np.unique(steps[steps != 0]).size * estimator.preparation_seconds(near=True)
        return seconds + count * self._cost.search

    def estimate(
        self,
        detections: ArrayLike,
        *,
        noise_std: ArrayLike | None = None,
        range_m: ArrayLike | None = None,
        doppler: ArrayLike | None = None,
        curvature_sign: int = 1,
        threads: int | None = None,
        seconds: float | None = None,
    ) -> Frame:
        """`detections` is N×M; the next three are each a number, or N of them.

        A `curvature_sign` of -1 takes the wavefront's curvature opposite to that which
        `phase_sign` implies. `seconds` is the budget of work, summed over the threads.
        """
        started, array = time.perf_counter(), self.array
        noise_std = self.options.noise_std if noise_std is None else noise_std
        frame = checked_frame(array, detections, noise_std, range_m, doppler, curvature_sign)
        whitening, count = self.estimator.preparation.model.whitening, len(frame.data)
        data = np.ascontiguousarray(corrected(array, whitening, frame.data.T).T)
        each = self.estimator.cost(1).most
        if seconds is not None:
            spare = seconds - self.expected_seconds(0, range_m)
            each = min(each, spare / (count + _NOISE_SAMPLE * (noise_std is None) + 1e-9))
        if noise_std is None and frame.sound.size >= _FEWEST_TO_SHARE_NOISE:
            frame.known[:, frame_pass.NOISE_STD] = self._shared_noise(data, frame, each, threads)
        block = self._detect(data, frame, frame.sound, each, threads)
        methods = np.array(
            ["ml", "taylor2" if self.options.method == "auto" else self.options.method]
        )
        found = np.ascontiguousarray(block.found.T)
        columns = {
            "noise_std": found[frame_pass.NOISE_STD],
            "residual_fraction": found[frame_pass.RESIDUAL_FRACTION],
            "method": methods[found[frame_pass.IS_SPARSE].astype(int)],
        }
        everywhere = [*caveats.about_array(self.estimator.preparation), *frame.caveats]
        warnings = [FrameCaveat.of(caveat, np.arange(count)) for caveat in everywhere]
        warnings += [*frame.faults, *frame_caveats(array, block)]
        points = point_columns(array, block, range_m is not None)
        elapsed_ms = (time.perf_counter() - started) * 1000
        return Frame(points, columns, candidate_columns(array, block), warnings, elapsed_ms)

    def _shared_noise(
        self, data: Complexes, frame: Checked, each: float, threads: int | None
    ) -> float:
        """σ from what the greedy fit leaves of some detections; -1 if they leave nothing."""
        picked = np.unique(np.linspace(0, frame.sound.size - 1, _NOISE_SAMPLE).astype(int))
        sample = frame.sound[picked]
        levels = self._detect(data, frame, sample, each, threads, GREEDY).found[sample, 0]
        spread = 1 / (
            9 * max(self.array.size - 1 - self.estimator.preparation.model.angles / 2, 0.5)
        )
        typical = (1 - spread + _QUANTILE_SIGMAS * spread**0.5) ** 1.5
        levels = levels[levels > 0]
        return float(np.quantile(levels, _QUANTILE)) / typical if levels.size else -1.0

    def _detect(
        self,
        data: Complexes,
        frame: Checked,
        indices: Integers,
        each: float,
        threads: int | None,
        proposer: int | None = None,
    ) -> Block:
        cost, most = self._cost, self.estimator.cost(1).most * PER_SECOND
        parts: list[tuple[Integers, Block]] = []
        size = int(np.clip(_BLOCK_SECONDS / cost.search, _SMALLEST_BLOCK, _LARGEST_BLOCK))
        sure = min(each, cost.search) * PER_SECOND
        doppler = 0.0 if frame.has_doppler else np.nan
        for preparation, group in self._by_range(frame, indices):
            plan, settings = preparation.plan(False), preparation.settings
            settings = settings if proposer is None else settings._replace(proposer=proposer)
            thresholds = preparation.thresholds(Detection(data, 1.0, 1.0, 0.0, 0.0, doppler))
            spans = [group[first : first + size] for first in range(0, group.size, size)]
            given = (plan, settings, data, frame.known)
            calls = [
                (*given, s, thresholds, (each * PER_SECOND * s.size, sure, most)) for s in spans
            ]
            parts += zip(spans, map_in_threads(detect_block, calls, threads), strict=True)
        return _joined(parts, frame)

    def _by_range(
        self, frame: Checked, indices: Integers
    ) -> Iterator[tuple[Preparation, Integers]]:
        """Detections of about one range share a scan."""
        preparation = self.estimator.preparation
        if not frame.has_range:
            yield preparation, indices
            return
        steps = self._steps(frame.known[indices, frame_pass.CURVATURE])
        for step in np.unique(steps).tolist():
            # A scene's ranges change slowly, so the next frame needs the same tables.
            near = self._near.get(step) or preparation.near(int(step))
            if len(self._near) < self._ranges_kept:
                self._near[step] = near
            yield near, indices[steps == step]

    def _steps(self, curvatures: Reals) -> Reals:
        return np.rint(curvatures / self.estimator.preparation.curvature_step)


def _joined(parts: list[tuple[Integers, Block]], frame: Checked) -> Block:
    count, sensors = frame.data.shape
    found, flags = np.zeros((count, frame_pass.ORDER + 1)), np.zeros(count, np.int64)
    channels = np.zeros((frame_pass.KINDS, sensors), dtype=bool)
    found[:, frame_pass.UNFOLDED] = 0.0 if frame.has_doppler else np.nan
    points, candidates = (
        [np.empty((0, frame_pass.SNR + 1))],
        [np.empty((0, frame_pass.CANDIDATE_DETECTION + 1))],
    )
    for span, block in parts:
        found[span], flags[span] = block.found, block.flags
        channels |= block.channels
        points.append(block.points)
        candidates.append(block.candidates)
    tables = [np.concatenate(points), np.concatenate(candidates)]
    if frame.has_range:
        keys = frame_pass.DETECTION, frame_pass.CANDIDATE_DETECTION
        tables = [
            t[np.argsort(t[:, key], kind="stable")] for t, key in zip(tables, keys, strict=True)
        ]
    return Block(tables[0], tables[1], found, flags, channels)


def estimate_frame(
    array: Array | ArrayLike,
    detections: ArrayLike,
    options: Options | None = None,
    *,
    noise_std: ArrayLike | None = None,
    range_m: ArrayLike | None = None,
    doppler: ArrayLike | None = None,
    **changes: Any,
) -> Frame:
    """The sources in each row of `detections`. Further keywords are options."""
    estimator = FrameEstimator(array, options, **changes)
    return estimator.estimate(detections, noise_std=noise_std, range_m=range_m, doppler=doppler)
