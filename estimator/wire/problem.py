"""Refusals as RFC 9457 problem documents, for a whole request or for one item of a batch."""

from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from estimator.errors import InputError

_MOST_ERRORS = 20
_PLAIN_WORDS = {
    "missing": "This field is required",
    "model_type": "Give a JSON object",
    "model_attributes_type": "Give a JSON object",
    "dict_type": "Give a JSON object",
    "tuple_type": "Give a list",
    "list_type": "Give a list",
    "finite_number": "Give a finite number, not NaN or an infinite one",
}


class FieldError(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    field: str
    """Its dotted name in the request, such as `estimator.sources`."""
    message: str


class Problem(BaseModel):
    """An RFC 9457 problem document."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    type: str
    title: str
    status: int
    detail: str
    """What to change."""
    errors: list[FieldError]
    """The fields at fault, if any."""


def problem_document(
    status: int, detail: str, errors: Iterable[tuple[str, str]] = ()
) -> dict[str, Any]:
    """A `Problem` in plain JSON types. `errors` are pairs of field and message."""
    return {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": _printable(detail),
        "errors": [
            {"field": _printable(field), "message": _printable(message)}
            for field, message in errors
        ],
    }


def describe_refusal(error: InputError | ValidationError, root: str = "body") -> dict[str, Any]:
    """The 422 document for bad input. `root` names a fault that is in no one field."""
    if isinstance(error, InputError):
        return problem_document(422, str(error), [(error.field, error.message)])
    return describe_faults(error.errors(include_url=False, include_input=False), root)


def describe_faults(faults: list[Any], root: str = "body") -> dict[str, Any]:
    """The 422 document for pydantic's list of errors."""
    errors = [_field_and_message(fault, root) for fault in faults[:_MOST_ERRORS]]
    return problem_document(422, " ".join(f"{name}: {text}" for name, text in errors), errors)


def _field_and_message(fault: Mapping[str, Any], root: str) -> tuple[str, str]:
    field = ".".join(str(step)[:80] for step in fault["loc"])
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        # A nested model knows its own field's name, but not where it sits in the request.
        inside = field and not f"{cause.field}.".startswith(f"{field}.")
        return f"{field}.{cause.field}" if inside else cause.field, cause.message
    message = _PLAIN_WORDS.get(fault["type"]) or fault["msg"].removeprefix("Value error, ")
    return field or root, message.rstrip(".") + "."


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()
