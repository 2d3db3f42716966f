"""An array and its options, turned once into what the compiled pass is given."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimator.array.axes import ALONG_Y
from estimator.array.coarray import NO_COARRAY
from estimator.array.domain import LINE
from estimator.array.geometry import Array
from estimator.array.grid import Grid
from estimator.array.line import is_filled
from estimator.array.manifold import Manifold
from estimator.array.model import ArrayModel
from estimator.detection.detect import detect
from estimator.detection.outcome import Outcome
from estimator.detection.plain_line import (
    MOST_CELLS,
    MOST_SENSORS,
    PlainLine,
    detect_on_line,
    line_program,
)
from estimator.detection.plan import OFFERED, Detection, Look, Plan, Settings, Slots
from estimator.errors import InputError
from estimator.impairments.catalogue import NO_HYPOTHESES, layout_of, table_for, table_for_line
from estimator.numerics.types import Reals
from estimator.options import Options
from estimator.order import priors
from estimator.order.criteria import MOST_COUNTED
from estimator.sparse.dictionary import NO_DICTIONARY, dictionary_of
from estimator.sparse.programs.block import BlockModel

_PAPER_GRID_SIZE = 200
_CELLS_PER_BEAM = 8
_CELLS_PER_BEAM_IN_TWO_DIMENSIONS = 6
_FEWEST_CELLS_IN_TWO_DIMENSIONS = 24
# Ranges share a scan while their wavefronts differ by less than this many turns.
_SHARED_TURNS = 0.03
RANGES_KEPT = 4
"""An estimator holds the tables of so many ranges at most."""
MOST_TABLE_ENTRIES = 16_000_000
NO_PROPOSALS = np.empty((0, 5))
_NO_MEMOS = np.full((2, 2, 2, 2), np.nan)
_NO_ROWS = np.empty((0, 0), dtype=complex)


class Preparation:
    """For far sources, or for those near one range. Builds nothing until it is used."""

    def __init__(
        self,
        array: Array,
        options: Options,
        proposer: int,
        program: BlockModel | None,
        curvature: float | None = None,
    ) -> None:
        self.array, self.options, self.proposer, self.program = array, options, proposer, program
        real, views = options.signal_model == "positive", options.views_deg
        self.model = ArrayModel(array, *views, real=real, curvature=curvature)
        self.grid_size = options.grid_size or _default_grid_size(self.model)
        self._plans: dict[bool, Plan] = {}
        self._near: dict[int, Preparation] = {}
        self._memos = _NO_MEMOS.copy()
        self.plain_line = self._as_plain_line()

    def _as_plain_line(self) -> PlainLine | None:
        array, program, cells = self.array, self.program, self.grid_size
        is_ideal = array.response is None and array.noise_covariance is None and array.slots is None
        is_short = array.size <= MOST_SENSORS and max(cells, 16 * array.aperture) <= MOST_CELLS
        is_whole = self.options.views_deg in ((None, None), ((-90, 90), None))
        is_plain = (
            array.axes is ALONG_Y and array.receivers is None and self.model.curvature is None
        )
        if not (is_ideal and is_short and is_whole and is_plain):
            return None
        return PlainLine(
            array.positions.copy(),
            float(array.phase_sign),
            line_program(program, cells, self.options.signal_model == "positive"),
            table_for_line(array.size),
        )

    @cached_property
    def wide(self) -> ArrayModel | None:
        return self.model.widened()

    @cached_property
    def grid(self) -> Grid:
        return self.model.grid(self.grid_size)

    @cached_property
    def wide_grid(self) -> Grid:
        return (
            self.wide.grid(max(self.grid_size, _default_grid_size(self.wide)))
            if self.wide
            else self.grid
        )

    @cached_property
    def curvature_step(self) -> float:
        return 2 * _SHARED_TURNS / max(np.ptp((self.array.legs**2).sum(axis=(0, 2))) / 2, 1e-9)

    def near(self, step: int) -> "Preparation":
        """For a given range whose curvature is about so many times `curvature_step`."""
        if (known := self._near.get(step)) is None:
            if len(self._near) >= RANGES_KEPT:
                self._near = {}
            curvature = step * self.curvature_step
            known = Preparation(self.array, self.options, self.proposer, self.program, curvature)
            self._near[step] = known
        return known

    @cached_property
    def settings(self) -> Settings:
        options, response = self.options, self.array.response
        error, least, angle_errors = options.calibration_error, 0.0, (0.0, 0.0)
        if response is not None:
            angle_errors = (
                float(response.angle_errors_deg[0]),
                float(response.angle_errors_deg[1]),
            )
            if "calibration_error" not in options.model_fields_set:
                error, least = float(response.error), float(response.error) ** 2
        return Settings(
            self.proposer,
            -1 if options.sources is None else options.sources,
            -1 if options.max_sources is None else options.max_sources,
            float(options.false_alarm_rate),
            float(error),
            least,
            angle_errors,
            options.refine,
            options.signal_model == "positive",
            options.readout == "merged",
            -1.0 if options.mu is None else float(options.mu),
            -1.0 if options.eta is None else float(options.eta),
            float(options.min_confidence),
            MOST_COUNTED,
            False,
            False,
            priors.FOLD_NATS,
        )

    def plan(self, many_snapshots: bool) -> Plan:
        if many_snapshots not in self._plans:
            self._plans[many_snapshots] = self._plan(many_snapshots)
        return self._plans[many_snapshots]

    def memos(self, detection: Detection) -> Reals:
        if detection.snapshots == 1:
            return self.memos_for_cells(not math.isnan(detection.doppler))
        return np.full((2, 2, 2), np.nan)

    def memos_for_cells(self, has_doppler: bool) -> Reals:
        """Those of one snapshot are kept. Threads that fill in the same one write the same."""
        return self._memos[int(has_doppler)]

    def _plan(self, many_snapshots: bool) -> Plan:
        array, model, mixing = self.array, self.model, self.model.manifold.mixing
        look = self._look(model, self.grid, many_snapshots)
        layout, by_channel = layout_of(array), not model.whitening.mixes_channels
        return Plan(
            model.view,
            look,
            self._look(self.wide, self.wide_grid, many_snapshots) if self.wide else look,
            self.wide is not None,
            model.coarray if many_snapshots and self.program else NO_COARRAY,
            np.linalg.pinv(mixing).astype(complex, order="C")
            if many_snapshots and mixing.size
            else _NO_ROWS,
            self._slots(),
            model.distinct_places,
            is_filled(model.view, model.domain, model.distinct_places),
            layout.row_length,
            by_channel,
            table_for(layout) if by_channel else NO_HYPOTHESES,
        )

    def _slots(self) -> Slots:
        array, white = self.array, self.model.whitening.matrix
        turns = np.empty(0) if array.slots is None else array.slots / array.slot_count
        if array.slots is None or white is None or white.ndim == 1:
            return Slots(array.slot_count, turns, _NO_ROWS, _NO_ROWS)
        coupling = np.linalg.solve(white, self.model.manifold.mixing).astype(complex, order="C")
        return Slots(array.slot_count, turns, white.astype(complex, order="C"), coupling)

    def _look(self, model: ArrayModel, grid: Grid, many_snapshots: bool) -> Look:
        dictionary, positive = NO_DICTIONARY, self.options.signal_model == "positive"
        if self.program is not None:
            places, weights = self.program_rows(many_snapshots)
            self._check_table(grid, places.shape[1])
            dictionary = dictionary_of(
                self.program, grid, places, positive or many_snapshots, weights
            )
        scan = model.scan
        if self.array.slots is not None and model.whitening.mixes_channels:
            # The Doppler moves the whitening's nulls, so the scan cannot know where they are.
            seen = scan.energies > 0
            floor = np.median(scan.energies[seen])
            scan = scan._replace(energies=np.where(seen, np.maximum(scan.energies, floor), 0.0))
        return Look(model.manifold, scan, dictionary)

    def program_rows(self, many_snapshots: bool) -> tuple[Reals, Reals | None]:
        """The places that the program's rows stand for, and the rows' weights."""
        manifold = self.model.manifold
        if many_snapshots:
            return self.model.coarray.places, self.model.coarray.weights
        # Positive amplitudes refer to position 0. Otherwise the centre expands best.
        if self.options.signal_model == "positive":
            return manifold.places[:3] + np.array(manifold.centre)[:, np.newaxis], None
        return manifold.places[:3], None

    def _check_table(self, grid: Grid, rows: int) -> None:
        # A line's table is in two stages and its lags are bounded, so it stays small by itself.
        if grid.domain.chart != LINE and rows * grid.table_columns(rows) > MOST_TABLE_ENTRIES:
            raise InputError(
                "estimator.method",
                f"The program of {self.options.method} would have {rows:,} rows and {grid.size:,} "
                "angle bins, which is too large. Use ml or music, or give a smaller grid_size.",
            )


@dataclass(slots=True)
class Run:
    """One detection, with the work that is left for it."""

    preparation: Preparation
    detection: Detection
    work: Reals
    recorded: int = 0
    """The snapshots that were given, of which `detection` may count fewer as independent."""

    @property
    def plan(self) -> Plan:
        return self.preparation.plan(self.detection.snapshots > 1)

    def detect(self, proposer: int | None = None, offered: Reals = NO_PROPOSALS) -> Outcome:
        settings = self.preparation.settings
        if proposer is not None:
            settings = settings._replace(proposer=proposer)
        memos = self.preparation.memos(self.detection)
        if self.detection.snapshots == 1 and (line := self.preparation.plain_line):
            return detect_on_line(line, settings, self.detection, offered, memos, self.work)
        return detect(self.plan, settings, self.detection, offered, memos, self.work)

    def detect_from(self, proposals: Reals) -> Outcome:
        """`proposals` are points with their masses, strongest first."""
        return self.detect(OFFERED, np.ascontiguousarray(proposals))

    def look(self, outcome: Outcome) -> Look:
        return self.plan.wide if outcome.summary.is_wide else self.plan.look

    def manifold(self, outcome: Outcome) -> Manifold:
        """As the Doppler and the cures left it."""
        return self.look(outcome).manifold._replace(gains=outcome.gains, mixing=outcome.mixing)

    def grid(self, outcome: Outcome) -> Grid:
        return self.preparation.wide_grid if outcome.summary.is_wide else self.preparation.grid


def _default_grid_size(model: ArrayModel) -> int:
    if model.angles == 2:
        cells = math.ceil(model.beams * _CELLS_PER_BEAM_IN_TWO_DIMENSIONS)
        return max(_FEWEST_CELLS_IN_TWO_DIMENSIONS, cells)
    return max(_PAPER_GRID_SIZE, 2 * math.ceil(model.beams * _CELLS_PER_BEAM / 2))
