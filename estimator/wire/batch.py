"""A batch of estimates on one array, where a bad item fails alone."""

import logging
import math
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, ValidationError

from estimator.cost import reply_seconds
from estimator.data.measurement import Measurement
from estimator.detection.preparation import RANGES_KEPT
from estimator.errors import InputError
from estimator.numerics.budget import Budget
from estimator.options import Extra
from estimator.pipeline import Estimator
from estimator.result import Caveat
from estimator.schema import NotBoolean
from estimator.spelling.complex_array import packed_samples
from estimator.wire.data_spec import DataSpec
from estimator.wire.problem import Problem, describe_refusal, problem_document
from estimator.wire.reply import EstimateReply, ReplyModel
from estimator.wire.request import Setup

_log = logging.getLogger(__name__)
_LONGEST_ID = 256
_SECONDS_TO_READ_AND_WRITE = 2e-4


def _is_id(value: Any) -> bool:
    if isinstance(value, str):
        return len(value) <= _LONGEST_ID
    return type(value) is int and -(2**63) <= value < 2**64


def _checked_id(value: Any) -> Any:
    if value is not None and not _is_id(value):
        raise ValueError(f"Give a whole number, or text of at most {_LONGEST_ID} characters")
    return value


class BatchItem(DataSpec):
    """Exactly one of `snapshot`, `snapshots` and `covariance`."""

    id: Annotated[str | int | None, BeforeValidator(_checked_id)] = None
    """Returned with the item's result."""

    noise_std: Annotated[float, Field(ge=0, le=1e150), NotBoolean] | None = None
    """This item's own, in place of the estimator's."""

    def measure(self, sensors: int) -> tuple[Measurement, tuple[Caveat, ...]]:
        measurement, caveats = super().measure(sensors)
        return measurement.told(noise_std=self.noise_std), caveats


class BatchRequest(Setup):
    """Many estimates with one array and one set of options.

    Examples
    --------
    >>> items = [{"snapshot": [1, 1]}, {"snapshot": [1, "1j"]}]
    >>> len(BatchRequest(array={"positions": [0, 0.5]}, items=items).items)
    2
    """

    # Left as plain JSON for `estimate_items`, so that a fault is that item's alone.
    items: list[Annotated[Any, PlainValidator(lambda item: item, json_schema_input_type=BatchItem)]]


class _ItemPlace(ReplyModel):
    index: int
    """The item's place in `items`, from 0."""
    id: str | int | None


class ItemEstimate(EstimateReply, _ItemPlace):
    pass


class ItemError(_ItemPlace):
    error: Problem


class BatchReply(ReplyModel):
    """An estimate, or an error, for each item of a batch.

    Examples
    --------
    >>> results = estimate_items(Estimator([0, 0.5]), [{"snapshot": [1]}])
    >>> BatchReply(results=results).results[0].error.status
    422
    """

    results: list[ItemEstimate | ItemError]
    """In the order of `items`."""


def estimate_items(
    estimator: Estimator,
    items: list[Any],
    include: Collection[Extra] = (),
    first: int = 0,
    seconds: float | None = None,
    *,
    at_most: float = math.inf,
) -> list[dict[str, Any]]:
    """Estimate each item of a batch. A bad one gets an `error`, and fails no other.

    Parameters
    ----------
    estimator : Estimator
        For them all.
    items : list of dict
        As in a request.
    include : list of {"spectrum", "coefficients"}
        What to return beside the sources.
    first : int
        The `index` of the first.
    seconds : float, optional
        A budget of work that they share. Each item gets its expected cost, even beyond that.
    at_most : float
        A hard limit on their work together, in seconds.

    Returns
    -------
    list of dict
        A batch's `results`, in plain JSON types.

    Examples
    --------
    >>> items = [{"snapshot": [1, 1, 1, 1]}, {"snapshot": [1]}]
    >>> ["error" in one for one in estimate_items(Estimator(Array.uniform(4)), items)]
    [False, True]
    """
    budget = None
    if seconds is not None:
        searching = sum(_searching_seconds(estimator, items))
        others = sum(item_seconds(estimator, items, include)) - searching
        budget = Budget(min(max(seconds - others, searching), at_most), min(searching, at_most))
    return [
        _estimate_item(estimator, item, include, at, budget) for at, item in enumerate(items, first)
    ]


def _estimate_item(
    estimator: Estimator, item: Any, include: Collection[Extra], index: int, budget: Budget | None
) -> dict[str, Any]:
    label = item.get("id") if isinstance(item, dict) else None
    result = {"index": index, "id": label if _is_id(label) else None}
    try:
        measurement, caveats = BatchItem.model_validate(item).measure(estimator.array.size)
        estimate = estimator.estimate(measurement, include, budget=budget)
    except (InputError, ValidationError) as error:
        return result | {"error": describe_refusal(error, root="item")}
    except Exception:
        _log.exception("An item of a batch failed")
        detail = "The estimator failed on this item. The server's log has the cause."
        return result | {"error": problem_document(500, detail)}
    estimate.warnings = [*caveats, *estimate.warnings]
    return result | estimate.to_dict()


def item_seconds(
    estimator: Estimator, items: list[Any], include: Collection[Extra] = ()
) -> list[float]:
    """Each item's expected cost in seconds, with that of the tables which it is first to need.

    Parameters
    ----------
    estimator, items, include
        As for `estimate_items`.

    Examples
    --------
    >>> len(item_seconds(Estimator(Array.uniform(4)), [{"snapshot": [1, 1, 1, 1]}] * 3))
    3
    """
    writing, seconds = reply_seconds(estimator.preparation, include), []
    built: set[tuple[bool, int | None]] = set()
    ranges: set[int] = set()
    for item, searching in zip(items, _searching_seconds(estimator, items), strict=True):
        tables = many, step = _tables_of(estimator, item)
        if step is not None and step not in ranges:
            if len(ranges) >= RANGES_KEPT:
                built, ranges = {one for one in built if one[1] is None}, set()
            ranges.add(step)
        seconds.append(searching + writing + _SECONDS_TO_READ_AND_WRITE)
        if tables not in built:
            built.add(tables)
            seconds[-1] += estimator.preparation_seconds(1 + many, step is not None)
    return seconds


def item_uses(estimator: Estimator, items: list[Any]) -> set[tuple[bool, bool]]:
    """The kinds of tables that the items need: for many snapshots, and for a given range."""
    tables = {_tables_of(estimator, item) for item in items}
    return {(many, step is not None) for many, step in tables}


def _searching_seconds(estimator: Estimator, items: list[Any]) -> list[float]:
    cost, sensors = cache(estimator.expected_seconds), estimator.array.size
    return [cost(max(1, matrix_samples(item) // sensors)) for item in items]


def _tables_of(estimator: Estimator, item: Any) -> tuple[bool, int | None]:
    """Whether it has many snapshots, and the step of curvature at its range, if it has one."""
    if not isinstance(item, dict):
        return False, None
    step = None
    if item.get("range_m") is not None and (wavelength_m := estimator.array.wavelength_m):
        with suppress(TypeError, ValueError, ArithmeticError):
            curvature = wavelength_m / float(item["range_m"])
            step = round(curvature / estimator.preparation.curvature_step)
    return matrix_samples(item) > estimator.array.size, step


def matrix_samples(item: Any) -> int:
    """The size of an item's snapshots or covariance, from its outline and without decoding it."""
    if not isinstance(item, dict) or not ("snapshots" in item or "covariance" in item):
        return 0
    return _samples(item.get("snapshots")) + _samples(item.get("covariance"))


def _samples(data: Any) -> int:
    if isinstance(data, dict) and isinstance(data.get("base64"), str):
        # Judged by its length and not by its declared shape, which may be false.
        with suppress(InputError):
            return packed_samples(data["base64"], str(data.get("dtype")))
    rows = data.get("re") if isinstance(data, dict) else data
    if isinstance(rows, list) and rows and isinstance(rows[0], list):
        return len(rows) * len(rows[0])
    return 0
