"""A flag for each field of a request, made from the models so that the two cannot drift apart."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from estimator import Options
from estimator.files.json_files import overlaid
from estimator.files.options import ReadOptions
from estimator.wire import ArraySpec, DataSpec
from service.cli.estimate_values import LISTS, PER_CHANNEL, PLACES, flag_value, json_fields

Group = Literal["array", "reading", "data", "estimator"]
Command = TypeVar("Command", bound=Callable[..., Any])
Request = Annotated[
    str | None,
    typer.Option(help="A request's fields, as JSON or a JSON file. Flags override them."),
]

# What a calibration learnt comes with --array, and only a server knows an id.
_WITHOUT_A_FLAG = ("response", "id")
_GROUPS: dict[Group, tuple[str, dict[str, FieldInfo]]] = {
    "array": (
        "The array",
        {name: one for name, one in ArraySpec.model_fields.items() if name not in _WITHOUT_A_FLAG},
    ),
    "reading": ("Reading the file", ReadOptions.model_fields),
    "data": ("The sources", {name: DataSpec.model_fields[name] for name in ("range_m", "doppler")}),
    "estimator": ("The estimator", Options.model_fields),
}
_UNDESCRIBED = {
    "columns": "Of a panel, with --rows.",
    "receivers": "Of a MIMO radar, as positions.",
}
_NESTED = ("array", "estimator")
_WHOLE_ARRAY = typer.Option(
    "--array",
    help="A request's array, as JSON or a JSON file, such as a calibration's. Flags override it.",
    metavar="JSON",
    rich_help_panel=_GROUPS["array"][0],
)


def add(*groups: Group) -> Callable[[Command], Command]:
    """Gives a command the flags of these groups, or of all if none is named."""
    return lambda command: with_parameters(command, parameters(*groups))


def with_parameters(command: Command, added: Iterable[inspect.Parameter]) -> Command:
    """Spells out a command's `**flags`, as Typer reads its options from its signature.

    A parameter that the command has already stays as it is.
    """
    own = inspect.signature(command).parameters
    kept = [one for one in own.values() if one.kind is not one.VAR_KEYWORD]
    kept += [one for one in added if one.name not in own]
    command.__signature__ = inspect.Signature(kept)  # type: ignore[attr-defined]
    return command


def parameters(*groups: Group) -> Iterator[inspect.Parameter]:
    """Each takes text, which the models then check as they would JSON."""
    for group in groups or _GROUPS:
        panel, fields = _GROUPS[group]
        if group == "array":
            yield _parameter("array", Annotated[str | None, _WHOLE_ARRAY])
        for name, field in fields.items():
            yield field_parameter(name, field, panel)


def field_parameter(name: str, field: FieldInfo, panel: str) -> inspect.Parameter:
    flag = name.replace("_", "-")
    is_switch = field.annotation is bool
    option = typer.Option(
        f"--{flag}/--no-{flag}" if is_switch else f"--{flag}",
        help=_help(name, field),
        metavar=None if is_switch else "A,B,…" if name in LISTS else "VALUE",
        rich_help_panel=panel,
        show_default=False,
    )
    kind = Annotated[bool | None, option] if is_switch else Annotated[str | None, option]
    return _parameter(name, kind)


def request_fields(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, nested as in a request."""
    fields: dict[str, Any] = {}
    for group, (_, names) in _GROUPS.items():
        given = {
            name: flag_value(name, flags[name]) for name in names if flags.get(name) is not None
        }
        fields |= {group: given} if group in _NESTED and given else given
    if flags.get("array") is None:
        return fields
    document = json_fields("--array", flags["array"])
    return overlaid({"array": document.get("array", document)}, fields)


def include_field(given: list[str] | None) -> dict[str, list[str]]:
    """`--include` may be repeated, or list its names with commas."""
    return {"include": ",".join(given).split(",")} if given else {}


def with_flag_names(message: str) -> str:
    """A refusal's message, with the flag in place of each field that it tells the user to set."""
    names = "|".join(name for _, fields in _GROUPS.values() for name in fields)
    message = re.sub(r'"(layout|unit)": "(\w+)"', r"--\1 \2", message)
    return re.sub(
        rf"(^(?:array\.|estimator\.)?(?=\w+[:.])|(?<=[Ss]et )|(?<=[Gg]ive )(?=[a-z]+_))({names})\b",
        lambda match: "--" + match[2].replace("_", "-"),
        message,
    )


def _parameter(name: str, kind: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)


def _help(name: str, field: FieldInfo) -> str:
    # Rich would take [x, y, z] for a style.
    text = " ".join(re.sub(r"[`\[\]]", "", field.description or _UNDESCRIBED.get(name, "")).split())
    if choices := _choices(field.annotation):
        text += f" One of: {' '.join(choices)}."
    if name in PLACES:
        text += " Put semicolons between rows."
    if name in PER_CHANNEL:
        text += " Or a file of them."
    return (
        text
        if field.default is None or field.is_required()
        else f"{text} Default: {field.default}."
    )


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(map(str, get_args(annotation)))
    return [choice for part in get_args(annotation) for choice in _choices(part)]
