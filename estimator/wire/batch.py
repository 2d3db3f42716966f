"""A batch of estimates on one array, where a bad item fails alone."""

import logging
from collections.abc import Collection
from functools import cache
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator, ValidationError

from estimator.errors import InputError
from estimator.options import Extra
from estimator.pipeline import Estimator
from estimator.wire.data_spec import DataSpec
from estimator.wire.problem import Problem, describe_refusal, problem_document
from estimator.wire.reply import EstimateReply, ReplyModel
from estimator.wire.request import Setup

_log = logging.getLogger(__name__)
_LONGEST_ID = 256
_BASE64_PER_SAMPLE = 5  # Characters for one 16-bit I and Q.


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


class BatchRequest(Setup):
    """Many estimates with one array and one set of options."""

    # Left as plain JSON for `estimate_item`, so that a fault is that item's alone.
    items: list[Annotated[Any, PlainValidator(lambda item: item, json_schema_input_type=BatchItem)]]


class ItemEstimate(EstimateReply):
    id: str | int | None


class ItemError(ReplyModel):
    id: str | int | None
    error: Problem


class BatchReply(ReplyModel):
    results: list[ItemEstimate | ItemError]
    """In the order of `items`."""


def estimate_item(
    estimator: Estimator, item: Any, include: Collection[Extra] = ()
) -> dict[str, Any]:
    """The `ItemEstimate` or `ItemError`, in plain JSON types, for one of a batch's `items`."""
    label = item.get("id") if isinstance(item, dict) else None
    result = {"id": label if _is_id(label) else None}
    try:
        measurement, caveats = BatchItem.model_validate(item).measure(estimator.array.size)
        estimate = estimator.estimate(measurement, include)
    except (InputError, ValidationError) as error:
        return result | {"error": describe_refusal(error, root="item")}
    except Exception:
        _log.exception("An item of a batch failed")
        detail = "The estimator failed on this item. The server's log has the cause."
        return result | {"error": problem_document(500, detail)}
    estimate.warnings = [*caveats, *estimate.warnings]
    return result | estimate.to_dict()


def item_seconds(estimator: Estimator, items: list[Any]) -> list[float]:
    """Each item's expected cost."""
    cost = cache(estimator.expected_seconds)
    return [cost(snapshot_count(item, estimator.array.size)) for item in items]


def snapshot_count(item: Any, sensors: int) -> int:
    """About how many columns an undecoded item's data have."""
    if not isinstance(item, dict):
        return 1
    if item.get("covariance") is not None:
        return sensors
    data = item.get("snapshots")
    if isinstance(data, dict) and isinstance(data.get("base64"), str):
        # Judged by its length and not by its declared shape, which may be false.
        return max(1, len(data["base64"]) // (_BASE64_PER_SAMPLE * sensors))
    rows = data.get("re") if isinstance(data, dict) else data
    if isinstance(rows, list) and rows and isinstance(rows[0], list):
        return max(1, len(rows) * len(rows[0]) // sensors)
    return 1
