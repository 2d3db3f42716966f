"""Refusing one field from a validator that sees the whole model."""

from pydantic import ValidationError
from pydantic_core import PydanticCustomError


def refusal(message: str, *field: str | int) -> ValidationError:
    """An error at `field`, a path below the model, which a plain ValueError cannot name."""
    error = PydanticCustomError("value_error", "{message}", {"message": message})
    return ValidationError.from_exception_data(
        "input", [{"type": error, "loc": field, "input": None}]
    )
