"""The limits on what a request may ask for. Each is checked before the work or memory is spent.

Every route and job passes `Limits.admit`, through the `admit_` method of its kind. The `check_`
methods refuse early what would be costly even to decode or to prepare.
"""

import math
from collections.abc import Callable
from contextlib import suppress

from estimator import Array, Estimator, FrameEstimator, InputError, Measurement, Options
from estimator.calibration import cost
from estimator.calibration.messages import EvaluateRequest
from estimator.calibration.reference import Recording, recordings_of
from estimator.detection.preparation import RANGES_KEPT
from estimator.files.limits import FileLimits
from estimator.numerics.types import Reals
from estimator.radar.cube import CubeEstimator
from estimator.recording.estimate import RecordingEstimator
from estimator.simulation import Scenario
from estimator.studies import Study, trial_seconds
from estimator.wire import BatchRequest, Setup, item_seconds
from estimator.wire.batch import item_uses, matrix_samples
from estimator.wire.cube import CubeSetup
from estimator.wire.frame import FrameSetup
from service import first_release
from service import work as kinds
from service.settings import Settings
from service.work import Blame, Seconds, Tables, Wording, Work

# For each cell of the grid: u, angle and power; u and three complex coefficients.
_VALUES_PER_CELL = {"spectrum": 3, "coefficients": 7}
# A piece of a job must fit the chunk's timeout this many times over: expected costs are rough,
# and a worker runs at a low priority.
_CHUNK_MARGIN = 4
# The share of the inline limit that a request may spend. A search finishes its step after its
# budget has run out, and a busy core is slower than an idle one.
_BUDGET_SHARE = 0.7
# A request that only the first release's costs admit may work this many times the inline limit.
_FIRST_RELEASE_OVERRUN = 4
# A budget over the expected work, where that is more than the share above.
_HEADROOM = 1.2
# A recording's block may be at most half the largest file, as Redis stalls while it takes one in.
_BLOCKS_IN_A_FILE = 2
# The tables of a line with this many sensors are bounded by the limits on aperture and grid.
_FEW_SENSORS = 64
_GRID_OPTIONS = {"grid_size", "field_of_view_deg", "elevation_view_deg"}
_SECONDS = "The expected work in seconds"


class Limits(FileLimits):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.max_samples = settings.max_samples
        self.max_unpacked_bytes = settings.max_unpacked_bytes
        self.max_json_depth = settings.max_json_depth
        self.max_json_values = settings.max_json_values

    def setting(self, name: str, divisor: int = 1) -> str:
        return f" (DOA_{name.upper()}{f' / {divisor}' if divisor > 1 else ''})"

    def admit(self, work: Work) -> float:
        """The one check. Returns the budget in seconds, for work that is answered at once."""
        wording, seconds = work.wording, work.seconds
        for array in work.arrays:
            self.check_array(array, wording.array_field)
        self._check_samples(work.samples, wording.samples)
        for tables in work.tables:
            self._check_tables(tables, wording.array_field)
        limit, allowed = self._settings.max_inline_seconds, seconds.total
        try:
            self._check_seconds(seconds, wording)
        except InputError:
            if work.first_release is None:
                raise
            self._check_seconds(Seconds(*map(min, seconds, work.first_release())), wording)
            building = sum(tables.seconds for tables in work.tables)
            allowed = min(_HEADROOM * allowed, _FIRST_RELEASE_OVERRUN * limit + building)
        return max(_BUDGET_SHARE * limit, allowed)

    def admit_estimate(
        self, estimator: Estimator, measurement: Measurement, tables: Tables, seconds: float
    ) -> float:
        def at_first() -> Seconds:
            return Seconds(first_release.estimate_seconds(estimator, measurement.values.shape[1]))

        sizes = [estimator.array], [tables], measurement.values.size
        is_far = measurement.range_m is None
        return self.admit(
            Work(kinds.ESTIMATE, *sizes, Seconds(seconds), at_first if is_far else None)
        )

    def admit_inline_batch(
        self, batch: BatchRequest, estimator: Estimator
    ) -> tuple[list[float], float]:
        """Returns each item's expected seconds, and the budget of the whole batch."""
        cure = "Split the batch, or submit it as a job with POST /v1/batches."
        self._check("max_batch_items", len(batch.items), "items", "The number of items", cure)
        each, allowed = self._admit_batch(batch, estimator, kinds.BATCH)
        # Each slice gets a fixed share of the budget, and about half need more than is expected.
        return each, max(allowed, _HEADROOM * min(sum(each), self._settings.max_inline_seconds))

    def admit_batch_job(self, batch: BatchRequest) -> list[float]:
        """Returns each item's expected seconds."""
        estimator, cure = self.estimator(batch), "Split the batch."
        self._check("max_job_items", len(batch.items), "items", "The number of items", cure)
        return self._admit_batch(batch, estimator, kinds.BATCH_JOB)[0]

    def _admit_batch(
        self, batch: BatchRequest, estimator: Estimator, wording: Wording
    ) -> tuple[list[float], float]:
        items, array = batch.items, estimator.array
        per_cell = sum(_VALUES_PER_CELL[extra] for extra in set(batch.include))
        self._check_reply(per_cell * estimator.cells * len(items), "Split the batch")
        sizes = [matrix_samples(item) or array.size for item in items]
        if largest := max(sizes, default=0):
            blame = wording.samples._replace(field=f"items.{sizes.index(largest)}")
            wording = wording._replace(samples=blame)
        tables = [Tables.of(estimator, *use) for use in item_uses(estimator, items)]
        each = item_seconds(estimator, items, batch.include)

        def at_first() -> Seconds:
            return Seconds.of(first_release.item_seconds(estimator, items))

        return each, self.admit(Work(wording, [array], tables, largest, Seconds.of(each), at_first))

    def admit_frame(self, frames: FrameEstimator, count: int, range_m: Reals | None) -> float:
        array, seconds = frames.array, Seconds(frames.expected_seconds(count, range_m))
        tables = Tables.of(frames.estimator, many=False, near=range_m is not None)
        return self.admit(Work(kinds.FRAME, [array], [tables], count * array.size, seconds))

    def admit_cubes(
        self, estimator: CubeEstimator, shape: tuple[int, ...], seconds: float
    ) -> float:
        """`seconds` are those of all the frames, as far as they are known."""
        return self.admit(_of_cubes(kinds.CUBES, estimator, shape, Seconds(seconds)))

    def admit_capture_job(
        self, estimator: CubeEstimator, shape: tuple[int, ...], frames: int, seconds_each: float
    ) -> None:
        field, cure = kinds.CAPTURE.seconds
        self._check("max_job_items", frames, field, "The number of frames", cure)
        self.admit(_of_cubes(kinds.CAPTURE, estimator, shape, Seconds.of([seconds_each], frames)))

    def admit_recording(self, recording: RecordingEstimator, decoded: int) -> float:
        """`decoded` is how many complex samples are in memory at once."""
        self.check_recording(recording)
        tables, seconds = _recording_tables(recording), Seconds(recording.expected_seconds)
        return self.admit(Work(kinds.RECORDING, [recording.narrow.array], tables, decoded, seconds))

    def admit_recording_job(self, recording: RecordingEstimator) -> None:
        self.check_recording(recording)
        blocks, (field, cure) = len(recording.blocks), kinds.RECORDING_JOB.seconds
        self._check("max_job_items", blocks, field, "The number of blocks", cure)
        # A block goes to a worker whole. A real sample counts as four bytes, and I and Q as eight.
        size = recording.block_samples * (4 if recording.samples.is_real else 8)
        limit = self._settings.max_unpacked_bytes // _BLOCKS_IN_A_FILE
        if size > limit:
            seconds = recording.block_samples / recording.array.size / recording.rate_hz
            longest = 0.6 * seconds * limit / size  # The last block may be half as long again.
            raise InputError(
                field,
                f"A block holds {size:,} bytes, over the limit of {limit:,} "
                f"(DOA_MAX_UNPACKED_BYTES / {_BLOCKS_IN_A_FILE}). Give block_seconds, of "
                f"{longest:.3g} or less, or run doa recording.",
            )
        pieces = Seconds.of([recording.expected_seconds / blocks], blocks)
        sizes = [recording.narrow.array], _recording_tables(recording), recording.samples_at_once
        self.admit(Work(kinds.RECORDING_JOB, *sizes, pieces))

    def check_recording(self, recording: RecordingEstimator) -> None:
        """The limits that bound its memory, whatever its length."""
        self.check_array(recording.narrow.array)
        self._check_grid(recording.narrow)
        for tables in _recording_tables(recording):
            self._check_tables(tables)

    def admit_array(self, array: Array, seconds: float = 0.0) -> None:
        """For a request that has no data, and estimates nothing."""
        self.admit(Work(kinds.ARRAY, [array], [], 0, Seconds(seconds)))

    def admit_layout(self, array: Array, seconds: Callable[[], float]) -> None:
        self.check_array(array)
        self.admit_array(array, seconds())

    def admit_scenario(self, scenario: Scenario) -> None:
        """For simulating one trial, or for its Cramér–Rao bound. Only its size is limited."""
        array = self._array_of(scenario)
        self.admit(Work(kinds.SCENARIO, [array], [], array.size * scenario.snapshots, Seconds(0.0)))

    def admit_study(self, study: Study) -> None:
        field, cure = kinds.STUDY.seconds
        self._check("max_study_trials", study.total_trials, field, "The count of trials", cure)
        arrays, tables, samples = [], [], 0
        savings = [0.0] * len(study.values)  # A trial's seconds now, less the first release's.
        for point in range(len(study.values)) if study.scenario else ():
            scenario = study.scenario_at(point)
            array, snapshots = self._array_of(scenario), scenario.snapshots
            arrays.append(array)
            samples = max(samples, array.size * snapshots)
            for estimator in self._estimators_of(array, study.options_at(point, scenario)):
                tables.append(Tables.of(estimator, snapshots > 1, scenario.range_m is not None))
                saving = estimator.expected_seconds(snapshots)
                saving -= first_release.estimate_seconds(estimator, snapshots)
                savings[point] += max(saving, 0.0) if scenario.range_m is None else 0.0
        each = trial_seconds(study)
        lower = [seconds - saving for seconds, saving in zip(each, savings, strict=True)]
        seconds, at_first = Seconds.of(each, study.trials), Seconds.of(lower, study.trials)
        self.admit(Work(kinds.STUDY, arrays, tables, samples, seconds, lambda: at_first))

    def admit_evaluation(self, estimator: Estimator, recordings: list[Recording]) -> list[float]:
        """Returns each reference's expected seconds."""
        each = cost.scoring_seconds(estimator, recordings)
        self.admit(_of_references(kinds.EVALUATION, estimator, recordings, each))
        return each

    def admit_calibration(
        self, estimator: Estimator, recordings: list[Recording], model: str
    ) -> float:
        """Returns the expected seconds."""
        values, cure = cost.fitted_values(estimator.array.size, recordings), "Send fewer."
        self._check("max_calibration_values", values, "references", "Channels × sources", cure)
        seconds = cost.calibration_seconds(estimator, recordings, model)
        self.admit(_of_references(kinds.CALIBRATION, estimator, recordings, [seconds]))
        # A pattern's tables are held for one fold at a time, so they may take as much memory as
        # a near-field estimator keeps for its several ranges.
        size = cost.pattern_table_bytes(estimator, recordings, model)
        what, cure = "The size of a learnt pattern's tables in bytes", "Use the model gains."
        self._check("max_table_bytes", size, "model", what, cure, RANGES_KEPT)
        return seconds

    def estimator(self, setup: Setup | EvaluateRequest) -> Estimator:
        """The estimator for a request's array and options, if they are within the limits."""
        array = setup.array.build()
        self.check_array(array)
        estimator = Estimator(array, setup.estimator)
        self._check_grid(estimator)
        return estimator

    def frame_estimator(self, setup: FrameSetup) -> FrameEstimator:
        array = setup.array.build()
        self.check_array(array)
        frames = FrameEstimator(array, setup.estimator)
        self._check_grid(frames.estimator)
        return frames

    def cube_estimator(self, setup: CubeSetup) -> CubeEstimator:
        array = setup.build_array()
        self.check_array(array)
        estimator = setup.build(array)
        self._check_grid(estimator.angles.frames.estimator)
        self._check_tables(_cube_tables(estimator))
        return estimator

    def references(self, request: EvaluateRequest) -> tuple[Estimator, list[Recording]]:
        estimator, given = self.estimator(request), request.references
        self._check("max_references", len(given), "references", "Their number", "Send fewer.")
        samples = sum(matrix_samples(one) or estimator.array.size for one in given)
        self._check_samples(samples, kinds.EVALUATION.samples)
        return estimator, recordings_of(estimator.array, given)

    def _array_of(self, scenario: Scenario) -> Array:
        array = scenario.widest_array()
        self.check_array(array, "scenario.array" if scenario.array else "scenario.random_subarray")
        return array

    def _estimators_of(self, array: Array, named: dict[str, Options]) -> list[Estimator]:
        """Those of a study's point. One that refuses the array fails its trials at no cost."""
        estimators = []
        for label, options in named.items():
            # The size of the grid does not depend on the method.
            names = options.model_fields_set & _GRID_OPTIONS
            grid = Estimator(array, Options(**{name: getattr(options, name) for name in names}))
            self._check_grid(grid, f"estimators.{label}.grid_size")
            with suppress(InputError):
                estimators.append(Estimator(array, options))
        return estimators

    def check_array(self, array: Array, field: str = "array") -> None:
        self._check("max_sensors", array.size, field, "The number of sensors", "Use fewer.")
        cure = "Check the positions' unit."
        self._check("max_aperture", array.aperture, field, "The aperture in wavelengths", cure)

    def check_samples(self, samples: int, field: str) -> None:
        self._check_samples(samples, Blame(field, kinds.ESTIMATE.samples.cure))

    def check_frame(self, detections: int, channels: int) -> None:
        field, cure = blame = kinds.FRAME.samples
        self._check("max_frame_detections", detections, field, "Their number", cure)
        self._check_samples(detections * channels, blame)

    def check_cube(self, shape: tuple[int, ...]) -> None:
        self._check_samples(math.prod(shape), kinds.CUBES.samples)

    def check_maps(self, values: int, cure: str = "Give a smaller frame_count") -> None:
        self._check_reply(values, cure)

    def check_stored_array(self, text: bytes) -> None:
        cure = "Send it with each request, or give noise_covariance as variances."
        self._check("max_stored_array_bytes", len(text), "array", "Its size in bytes", cure)

    def _check_grid(self, estimator: Estimator, field: str = "estimator.grid_size") -> None:
        array, cure = estimator.array, "Give a smaller grid_size, or a narrower field_of_view_deg."
        self._check("max_grid_size", estimator.grid_size, field, "The number of angle bins", cure)
        cells = estimator.grid_size if array.dimensions == 1 else estimator.cells
        self._check("max_grid_entries", array.size * cells, field, "Sensors × angle bins", cure)
        if array.dimensions > 1 or array.size > _FEW_SENSORS:
            self._check_tables(Tables.of(estimator, many=False, near=False))

    def _check_tables(self, tables: Tables, field: str = "array") -> None:
        cure = "Check the positions' unit, use fewer sensors, or use the method ml."
        self._check("max_table_bytes", tables.bytes, field, "The size of its tables in bytes", cure)

    def _check_samples(self, samples: int, blame: Blame) -> None:
        self._check(
            "max_samples", samples, blame.field, "The number of complex samples", blame.cure
        )

    def _check_reply(self, values: int, cure: str) -> None:
        what = "The count of numbers to return"
        self._check("max_reply_values", values, "include", what, f"{cure}, or include less.")

    def _check_seconds(self, seconds: Seconds, wording: Wording) -> None:
        limit = self._settings.chunk_timeout_seconds / _CHUNK_MARGIN
        if wording.piece and seconds.longest > limit:
            raise InputError(
                wording.piece_field,
                f"One {wording.piece} is expected to take {seconds.longest:,.3g} s, over the limit "
                f"of {limit:g} s (DOA_CHUNK_TIMEOUT_SECONDS / {_CHUNK_MARGIN}). Use fewer sensors, "
                "a smaller grid or the fast solver.",
            )
        setting = "max_job_seconds" if wording.piece else "max_inline_seconds"
        self._check(setting, seconds.total, wording.seconds.field, _SECONDS, wording.seconds.cure)

    def _check(
        self, setting: str, amount: float, field: str, what: str, cure: str, multiple: int = 1
    ) -> None:
        limit = multiple * getattr(self._settings, setting)
        if amount > limit:
            times = f" × {multiple}" if multiple > 1 else ""
            raise InputError(
                field,
                f"{what} is {_readable(amount)}, over the limit of {_readable(limit)} "
                f"(DOA_{setting.upper()}{times}). {cure}",
            )


def _recording_tables(recording: RecordingEstimator) -> list[Tables]:
    size = recording.table_bytes
    return [Tables.of(recording.narrow, many=True, near=False), Tables(size, 0.0, size)]


def _cube_tables(estimator: CubeEstimator) -> Tables:
    return Tables.of(estimator.angles.frames.estimator, many=False, near=True)


def _of_cubes(
    wording: Wording, estimator: CubeEstimator, shape: tuple[int, ...], seconds: Seconds
) -> Work:
    tables = [_cube_tables(estimator)]
    return Work(wording, [estimator.array], tables, math.prod(shape[:3]), seconds)


def _of_references(
    wording: Wording, estimator: Estimator, recordings: list[Recording], pieces: list[float]
) -> Work:
    tables = [Tables.of(estimator, *use) for use in cost.uses(recordings)]
    samples = sum(recording.measurement.values.size for recording in recordings)
    return Work(wording, [estimator.array], tables, samples, Seconds.of(pieces))


def _readable(amount: float) -> str:
    return f"{amount:,}" if isinstance(amount, int) else f"{amount:,.6g}"
