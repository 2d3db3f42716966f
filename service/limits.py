"""The limits on what a request may ask for. Each is checked before the work or memory is spent."""

import math

from estimator import Array, Estimator, FrameEstimator, InputError, Options
from estimator.calibration import cost
from estimator.calibration.reference import Recording, recordings_of
from estimator.cost import RANGES_KEPT, table_bytes
from estimator.radar.cube import CubeEstimator
from estimator.simulation import Scenario
from estimator.studies import Study, trial_seconds
from estimator.wire import BatchRequest, Setup, item_seconds
from estimator.wire.batch import item_uses, matrix_samples
from estimator.wire.calibration import EvaluateRequest
from estimator.wire.cube import CubeSetup
from estimator.wire.frame import FrameSetup
from service.settings import Settings

# For each cell of the grid: u, angle and power; u and three complex coefficients.
_VALUES_PER_CELL = {"spectrum": 3, "coefficients": 7}
# Expected costs are rough, and a worker yields the CPU.
_CHUNK_MARGIN = 4
# A search ends its step after its budget has run out, and a busy core is slower than an idle one.
_BUDGET_SHARE = 0.7
# A line of so few is bounded by its aperture and its grid.
_FEW_SENSORS = 64
_GRID_OPTIONS = {"grid_size", "field_of_view_deg", "elevation_view_deg"}


class Limits:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def inline_budget(self, expected: float) -> float:
        """The seconds of work that a request may draw."""
        return max(_BUDGET_SHARE * self._settings.max_inline_seconds, expected)

    def estimator(self, setup: Setup | EvaluateRequest) -> Estimator:
        """The estimator for a request's array and options, if they are within the limits."""
        array = setup.array.build()
        self.check_array(array)
        estimator = Estimator(array, setup.estimator)
        self.check_grid(estimator)
        return estimator

    def frame_estimator(self, setup: FrameSetup) -> FrameEstimator:
        array = setup.array.build()
        self.check_array(array)
        frames = FrameEstimator(array, setup.estimator)
        self.check_grid(frames.estimator)
        return frames

    def check_frame(self, detections: int, channels: int) -> None:
        cure = "Split the frame."
        self._check("max_frame_detections", detections, "detections", "Their number", cure)
        what = "The number of complex samples"
        self._check("max_samples", detections * channels, "detections", what, cure)

    def check_frame_cost(self, seconds: float) -> float:
        """Returns the seconds that may be spent."""
        what, cure = "The expected work in seconds", "Split the frame, or narrow the view."
        self._check("max_inline_seconds", seconds, "detections", what, cure)
        return self.inline_budget(seconds)

    def check_tables(self, estimator: Estimator, many: bool, near: bool) -> tuple[float, float]:
        """Those for `many` snapshots or one, and for `near` sources or far ones. Returns the
        seconds to build them, and the most bytes that the estimator will hold of them."""
        size = self._check_table_bytes(estimator, many, near)
        return estimator.preparation_seconds(1 + many, near), size * (RANGES_KEPT if near else 1)

    def _check_table_bytes(self, estimator: Estimator, many: bool, near: bool) -> int:
        size = round(table_bytes(estimator.preparation, 1 + many, near))
        cure = "Check the positions' unit, use fewer sensors, or use the method ml."
        self._check("max_table_bytes", size, "array", "The size of its tables in bytes", cure)
        return size

    def check_array(self, array: Array, field: str = "array") -> None:
        self._check("max_sensors", array.size, field, "The number of sensors", "Use fewer.")
        cure = "Check the positions' unit."
        self._check("max_aperture", array.aperture, field, "The aperture in wavelengths", cure)

    def check_grid(self, estimator: Estimator, field: str = "estimator.grid_size") -> None:
        cure = "Give a smaller grid_size, or a narrower field_of_view_deg."
        self._check("max_grid_size", estimator.grid_size, field, "The number of angle bins", cure)
        cells = estimator.grid_size if estimator.array.dimensions == 1 else estimator.cells
        self._check(
            "max_grid_entries",
            estimator.array.size * cells,
            field,
            "Sensors × angle bins",
            cure,
        )
        if estimator.array.dimensions > 1 or estimator.array.size > _FEW_SENSORS:
            self._check_table_bytes(estimator, many=False, near=False)

    def check_samples(self, samples: int, field: str) -> None:
        cure = "Use fewer snapshots, or their covariance."
        self._check("max_samples", samples, field, "The number of complex samples", cure)

    def check_inline_cost(self, seconds: float, field: str) -> None:
        cure = "Submit it as a job with POST /v1/batches, or ask for less."
        self._check("max_inline_seconds", seconds, field, "The expected work in seconds", cure)

    def check_inline_batch(self, batch: BatchRequest, estimator: Estimator) -> list[float]:
        """Returns each item's expected seconds."""
        cure = "Split the batch, or submit it as a job with POST /v1/batches."
        self._check("max_batch_items", len(batch.items), "items", "The number of items", cure)
        seconds = self._batch_seconds(batch, estimator)
        self.check_inline_cost(sum(seconds), "items")
        return seconds

    def check_batch(self, batch: BatchRequest, estimator: Estimator) -> list[float]:
        """The limits of a batch job. Returns each item's expected seconds."""
        cure = "Split the batch."
        self._check("max_job_items", len(batch.items), "items", "The number of items", cure)
        seconds = self._batch_seconds(batch, estimator)
        self._check_fits_a_chunk(max(seconds, default=0), "items", "item")
        self._check("max_job_seconds", sum(seconds), "items", "The expected work in seconds", cure)
        return seconds

    def cube_estimator(self, setup: CubeSetup) -> CubeEstimator:
        array = setup.build_array()
        self.check_array(array)
        estimator = setup.build(array)
        self.check_grid(estimator.angles.frames.estimator)
        self._check_table_bytes(estimator.angles.frames.estimator, many=False, near=True)
        return estimator

    def check_cube(self, shape: tuple[int, ...]) -> None:
        what, cure = "The number of samples in a cube", "Use fewer loops, or raise the limit."
        self._check("max_samples", math.prod(shape), "cube", what, cure)

    def check_maps(self, count: int, shape: tuple[int, int, int]) -> None:
        what, cure = (
            "The count of numbers to return",
            "Give a smaller frame_count, or include less.",
        )
        self._check("max_reply_values", count * shape[0] * shape[2], "include", what, cure)

    def check_inline_cubes(self, seconds: float) -> float:
        """Returns the seconds that may be spent."""
        cure = "Submit it as a job with POST /v1/captures, or use fewer frames or detections."
        self._check("max_inline_seconds", seconds, "cube", "The expected work in seconds", cure)
        return self.inline_budget(seconds)

    def check_capture_job(self, frames: int, seconds_each: float) -> None:
        cure = "Give a smaller frame_count."
        self._check("max_job_items", frames, "frame_count", "The number of frames", cure)
        self._check_fits_a_chunk(seconds_each, "detector", "frame")
        what = "The expected work in seconds"
        self._check("max_job_seconds", frames * seconds_each, "frame_count", what, cure)

    def check_scenario(self, scenario: Scenario) -> Array:
        """Returns the scenario's widest array."""
        array = scenario.widest_array()
        self.check_array(array, "scenario.array" if scenario.array else "scenario.random_subarray")
        self.check_samples(array.size * scenario.snapshots, "scenario.snapshots")
        return array

    def check_layout(self, seconds: float) -> None:
        cure = "Check the positions' unit, or analyse a smaller array."
        self._check("max_inline_seconds", seconds, "array", "The expected work in seconds", cure)

    def check_study(self, study: Study) -> None:
        cure = "Ask for fewer trials, values or estimators."
        self._check("max_study_trials", study.total_trials, "trials", "The count of trials", cure)
        if study.scenario is not None:
            for point in range(len(study.values)):
                self._check_point(study, point)
        each = trial_seconds(study)
        self._check_fits_a_chunk(max(each), "estimators", "trial")
        seconds = study.trials * sum(each)
        self._check("max_job_seconds", seconds, "trials", "The expected work in seconds", cure)

    def references(self, request: EvaluateRequest) -> tuple[Estimator, list[Recording]]:
        estimator, given = self.estimator(request), request.references
        self._check("max_references", len(given), "references", "Their number", "Send fewer.")
        sizes = [matrix_samples(reference) for reference in given]
        self.check_samples(sum(sizes), "references")
        return estimator, recordings_of(estimator.array, given)

    def check_evaluation(self, estimator: Estimator, recordings: list[Recording]) -> list[float]:
        """Returns each reference's expected seconds."""
        seconds, cure = cost.scoring_seconds(estimator, recordings), "Send fewer."
        self._check_fits_a_chunk(max(seconds), "references", "reference")
        what = "The expected work in seconds"
        self._check("max_job_seconds", sum(seconds), "references", what, cure)
        return seconds

    def check_calibration(
        self, estimator: Estimator, recordings: list[Recording], model: str
    ) -> float:
        """Returns the expected seconds."""
        values, cure = cost.fitted_values(estimator.array.size, recordings), "Send fewer."
        self._check("max_calibration_values", values, "references", "Channels × sources", cure)
        seconds = cost.calibration_seconds(estimator, recordings, model)
        self._check_fits_a_chunk(seconds, "references", "calibration")
        self._check("max_job_seconds", seconds, "references", "The expected work in seconds", cure)
        return seconds

    def check_stored_array(self, text: bytes) -> None:
        cure = "Send it with each request, or give noise_covariance as variances."
        self._check("max_stored_array_bytes", len(text), "array", "Its size in bytes", cure)

    def _check_point(self, study: Study, point: int) -> None:
        scenario = study.scenario_at(point)
        array = self.check_scenario(scenario)
        for label, options in study.options_at(point, scenario).items():
            # The size of the grid does not depend on the method, which may refuse this array.
            names = options.model_fields_set & _GRID_OPTIONS
            grid = Estimator(array, Options(**{name: getattr(options, name) for name in names}))
            self.check_grid(grid, f"estimators.{label}.grid_size")

    def _batch_seconds(self, batch: BatchRequest, estimator: Estimator) -> list[float]:
        per_cell = sum(_VALUES_PER_CELL[extra] for extra in set(batch.include))
        values = per_cell * estimator.cells * len(batch.items)
        cure = "Split the batch, or include less."
        self._check("max_reply_values", values, "include", "The count of numbers to return", cure)
        sizes = [matrix_samples(item) for item in batch.items]
        if largest := max(sizes, default=0):
            self.check_samples(largest, f"items.{sizes.index(largest)}")
        for use in item_uses(estimator, batch.items):
            self._check_table_bytes(estimator, *use)
        return item_seconds(estimator, batch.items, batch.include)

    def _check_fits_a_chunk(self, seconds: float, field: str, unit: str) -> None:
        limit = self._settings.chunk_timeout_seconds / _CHUNK_MARGIN
        if seconds > limit:
            raise InputError(
                field,
                f"One {unit} is expected to take {seconds:,.3g} s, over the limit of {limit:g} s "
                f"(DOA_CHUNK_TIMEOUT_SECONDS / {_CHUNK_MARGIN}). Use fewer sensors, a smaller "
                "grid or the fast solver.",
            )

    def _check(self, setting: str, amount: float, field: str, what: str, cure: str) -> None:
        limit = getattr(self._settings, setting)
        if amount > limit:
            raise InputError(
                field,
                f"{what} is {_readable(amount)}, over the limit of {_readable(limit)} "
                f"(DOA_{setting.upper()}). {cure}",
            )


def _readable(amount: float) -> str:
    return f"{amount:,}" if isinstance(amount, int) else f"{amount:,.6g}"
