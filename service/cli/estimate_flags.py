"""A flag for each field of a request, made from the models so that the two cannot drift apart."""

import inspect
import json
import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from estimator import InputError, Options
from estimator.wire import ArraySpec
from service.readers.options import ReadOptions

_GROUPS: dict[str, tuple[str | None, type[BaseModel]]] = {
    "The array": ("array", ArraySpec),
    "Reading the file": (None, ReadOptions),
    "The estimator": ("estimator", Options),
}
_LISTS = ("positions", "calibration", "shape", "field_of_view_deg")


def parameters() -> Iterator[inspect.Parameter]:
    """Each takes text, which the models then check as they would JSON."""
    for panel, (_, model) in _GROUPS.items():
        for name, field in model.model_fields.items():
            flag = name.replace("_", "-")
            is_switch = field.annotation is bool
            option = typer.Option(
                f"--{flag}/--no-{flag}" if is_switch else f"--{flag}",
                help=_help(field),
                metavar=None if is_switch else "A,B,…" if name in _LISTS else "VALUE",
                rich_help_panel=panel,
                show_default=False,
            )
            kind = Annotated[bool | None, option] if is_switch else Annotated[str | None, option]
            yield inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind
            )


def request_fields(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, nested as in a request."""
    fields: dict[str, Any] = {}
    for group, model in _GROUPS.values():
        names = [name for name in model.model_fields if flags[name] is not None]
        given = {name: _value(name, flags[name], group) for name in names}
        fields |= {group: given} if group and given else given
    return fields


def with_flag_names(message: str) -> str:
    """A refusal's message, with the flag in place of each field that it tells the user to set."""
    names = "|".join(name for _, model in _GROUPS.values() for name in model.model_fields)
    message = re.sub(r'"(layout|unit)": "(\w+)"', r"--\1 \2", message)
    return re.sub(
        rf"(^(?:array\.|estimator\.)?(?=\w+[:.])|(?<=[Ss]et )|(?<=[Gg]ive )(?=[a-z]+_))({names})\b",
        lambda match: "--" + match[2].replace("_", "-"),
        message,
    )


def _value(name: str, text: Any, group: str | None) -> Any:
    if name == "phase_sign":
        return {"1": 1, "+1": 1, "-1": -1}.get(text, text)
    if name not in _LISTS:
        return text
    # Calibration gains may be written "1 - 2i", or in any of JSON's spellings.
    if name == "calibration" and text.lstrip().startswith(("{", "[")):
        try:
            return json.loads(text)
        except ValueError as error:
            raise InputError("array.calibration", f"This is not valid JSON: {error}.") from None
    separator = r"\s*,\s*" if "," in text else r"\s+"
    entries = re.split(separator, text.strip("[] "))
    if name != "positions":
        return entries
    try:
        return [float(entry) for entry in entries]
    except ValueError:
        raise InputError(f"{group}.{name}", "Give numbers with commas between them.") from None


def _help(field: FieldInfo) -> str:
    text = " ".join((field.description or "").replace("`", "").split())
    if choices := _choices(field.annotation):
        text += f" One of: {' '.join(choices)}."
    return text if field.default is None else f"{text} Default: {field.default}."


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(map(str, get_args(annotation)))
    return [choice for part in get_args(annotation) for choice in _choices(part)]
