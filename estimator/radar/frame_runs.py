"""A frame's detections, cut into blocks for the compiled pass and shared among threads."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from estimator.cost import Cost
from estimator.detection.preparation import RANGES_KEPT, Preparation
from estimator.impairments.hypotheses import MOST_FAULTS
from estimator.numerics.budget import PER_SECOND
from estimator.numerics.threads import map_in_threads
from estimator.numerics.types import Complexes, Integers, Reals
from estimator.pipeline import Estimator
from estimator.radar import frame_pass
from estimator.radar.array_state import ArrayState
from estimator.radar.frame_input import Checked
from estimator.radar.frame_pass import Block, detect_block
from estimator.radar.frame_ranges import RangeTables

Parts = list[tuple[Integers, Block]]
"""Blocks, each with its detections."""

# Blocks are cut by the work alone, so results do not depend on the number of threads.
# Each call holds the GIL for a tenth of a millisecond, so they must not be short.
_BLOCK_SECONDS = 0.03
_SMALLEST_BLOCK, _LARGEST_BLOCK = 16, 256
_FEWEST_BLOCKS = 12


@dataclass(slots=True)
class Runs:
    estimator: Estimator
    ranges: RangeTables
    cost: Cost
    """Of a usual detection."""
    frame: Checked
    data: Complexes
    """Calibrated, whitened and corrected."""
    state: ArrayState
    threads: int | None

    def detect(self, indices: Integers, seconds: float, proposer: int | None = None) -> Parts:
        """These detections, within so many seconds of work."""
        frame, most = self.frame, self.estimator.cost(1).most
        each = min(most, seconds / max(indices.size, 1))
        # Each detection gets at least its usual cost, or half its share if that is more.
        limits = min(each, max(self.cost.search, each / 2)) * PER_SECOND, most * PER_SECOND
        size = min(_BLOCK_SECONDS / self.cost.search, indices.size / _FEWEST_BLOCKS)
        size = int(min(max(size, _SMALLEST_BLOCK), _LARGEST_BLOCK))
        parts: Parts = []
        groups = self._groups(indices)
        while some := list(islice(groups, RANGES_KEPT)):  # So that few tables are held at once.
            calls = []
            for preparation, group in some:
                settings, memos = (
                    preparation.settings,
                    preparation.memos_for_cells(frame.has_doppler),
                )
                settings = self.state.settings_from(settings)
                settings = settings if proposer is None else settings._replace(proposer=proposer)
                given = (
                    self.state.applied_to(preparation.plan(False)),
                    settings,
                    self.data,
                    frame.known,
                )
                for span in (group[first : first + size] for first in range(0, group.size, size)):
                    calls.append((*given, span, memos, (each * PER_SECOND * span.size, *limits)))
            blocks = map_in_threads(detect_block, calls, self.threads)
            parts += zip((call[4] for call in calls), blocks, strict=True)
        return parts

    def _groups(self, indices: Integers) -> Iterator[tuple[Preparation, Integers]]:
        if self.frame.has_range:
            return self.ranges.groups(self.frame.known[:, frame_pass.CURVATURE], indices)
        return iter([(self.estimator.preparation, indices)])


def without(parts: Parts, dropped: Integers) -> Iterator[tuple[Integers, Block]]:
    """For detections that have no points."""
    for span, block in parts:
        kept = ~np.isin(span, dropped)
        others = ~np.isin(block.candidates[:, frame_pass.DETECTION], dropped)
        found, flags, candidates = block.found[kept], block.flags[kept], block.candidates[others]
        yield span[kept], block._replace(candidates=candidates, found=found, flags=flags)


def joined(parts: Iterable[tuple[Integers, Block]], frame: Checked) -> Block:
    """One block for the whole frame, with its points in the order of the detections."""
    count, sensors = frame.data.shape
    found, flags = np.zeros((count, frame_pass.ORDER + 1)), np.zeros((count, 2), np.int64)
    channels = np.zeros((MOST_FAULTS, sensors), dtype=bool)
    found[:, frame_pass.UNFOLDED] = 0.0 if frame.has_doppler else np.nan
    rows = [np.empty((0, frame_pass.SNR + 1))]
    candidates = [np.empty((0, frame_pass.SNR + 1))]
    for span, block in parts:
        found[span], flags[span] = block.found, block.flags
        channels |= block.channels
        rows.append(block.points)
        candidates.append(block.candidates)
    return Block(_by_detection(rows), _by_detection(candidates), found, flags, channels)


def _by_detection(tables: list[Reals]) -> Reals:
    rows = np.concatenate(tables)
    owners = rows[:, frame_pass.DETECTION]
    return rows[np.argsort(owners, kind="stable")] if (owners[1:] < owners[:-1]).any() else rows
