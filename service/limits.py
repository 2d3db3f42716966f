"""The limits on what a request may ask for. Each is checked before the work or memory is spent."""

from estimator import Estimator, InputError, LinearArray
from estimator.wire import BatchRequest, Setup, item_seconds
from estimator.wire.batch import snapshot_count
from service.settings import Settings

# For each cell of the grid: u, angle and power; u and three complex coefficients.
_VALUES_PER_CELL = {"spectrum": 3, "coefficients": 7}


class Limits:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def estimator(self, setup: Setup) -> Estimator:
        """The estimator for a request's array and options, if they are within the limits."""
        array = setup.array.build()
        self.check_array(array)
        estimator = Estimator(array, setup.estimator)
        self.check_grid(array.size, estimator.grid_size)
        return estimator

    def check_array(self, array: LinearArray, field: str = "array") -> None:
        self.check_extent(array.size, array.aperture, field)

    def check_extent(self, sensors: int, aperture: float, field: str) -> None:
        self._check("max_sensors", sensors, field, "The number of sensors", "Use fewer.")
        cure = "Check the positions' unit."
        self._check("max_aperture", aperture, field, "The aperture in wavelengths", cure)

    def check_grid(self, sensors: int, grid_size: int, field: str = "estimator.grid_size") -> None:
        cure = "Give a smaller grid_size, or a narrower field_of_view_deg."
        self._check("max_grid_size", grid_size, field, "The number of grid cells", cure)
        self._check("max_grid_entries", sensors * grid_size, field, "Sensors × grid cells", cure)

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
        self._check("max_job_seconds", sum(seconds), "items", "The expected work in seconds", cure)
        return seconds

    def _batch_seconds(self, batch: BatchRequest, estimator: Estimator) -> list[float]:
        per_cell = sum(_VALUES_PER_CELL[extra] for extra in set(batch.include))
        values = per_cell * estimator.grid_size * len(batch.items)
        cure = "Split the batch, or include less."
        self._check("max_reply_values", values, "include", "The count of numbers to return", cure)
        sensors = estimator.array.size
        counts = [snapshot_count(item, sensors) for item in batch.items]
        if largest := max(counts, default=0):
            self.check_samples(largest * sensors, f"items.{counts.index(largest)}")
        return item_seconds(estimator, batch.items)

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
