"""The flags of `doa cube`: an estimate's for the array and the angles, and one for each field of
the chirp, the detector and the reading."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from estimator.files.capture.options import CaptureOptions
from estimator.files.json_files import overlaid
from estimator.radar.chirp import Chirp, Detector
from service.cli import estimate_flags
from service.cli.estimate_flags import Command, with_parameters

_GROUPS: dict[str, tuple[str, type[BaseModel]]] = {
    "chirp": ("The chirp, if no configuration gives it", Chirp),
    "detector": ("The detector", Detector),
    "": ("Reading the capture", CaptureOptions),
}
_RENAMED = {"false_alarm_rate": "detector_false_alarm_rate"}  # The estimator has one too.
_OWN = {
    _RENAMED.get(name, name): (group, name)
    for group, (_, model) in _GROUPS.items()
    for name in model.model_fields
}
_ONLY_OF_A_CAPTURE = {*Chirp.model_fields, *CaptureOptions.model_fields} - {"iq_order", "variable"}


def parameters() -> Iterator[inspect.Parameter]:
    yield from estimate_flags.parameters("array")
    for flag, (group, name) in _OWN.items():
        panel, model = _GROUPS[group]
        yield estimate_flags.field_parameter(flag, model.model_fields[name], panel)
    yield from estimate_flags.parameters("estimator")


def add(command: Command) -> Command:
    return with_parameters(command, parameters())


def add_for_references(command: Command) -> Command:
    """Only the flags that describe a capture, for a command that has those of `doa estimate`."""
    return with_parameters(command, (one for one in parameters() if one.name in _ONLY_OF_A_CAPTURE))


def capture_fields(flags: dict[str, Any]) -> dict[str, Any]:
    """Of the flags that `add_for_references` adds."""
    return overlaid_with_flags({}, {flag: flags.get(flag) for flag in _ONLY_OF_A_CAPTURE})


def overlaid_with_flags(stated: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """A request's fields: those `stated` as JSON, overridden by the flags that were given."""
    others = {flag: value for flag, value in flags.items() if flag not in _OWN}
    fields = overlaid(stated, estimate_flags.request_fields(others))
    for flag, (group, name) in _OWN.items():
        value: Any = flags.get(flag)
        if value is not None and name in ("axes", "firing_order"):
            value = value.split(",")
        elif name == "lanes":
            value = {"2": 2, "4": 4}.get(value, value)
        if value is not None and not group:
            fields[name] = value
        elif value is not None and isinstance(under := fields.get(group, {}), dict):
            fields[group] = under | {name: value}
    return fields


def with_flag_names(message: str) -> str:
    """A message, with the flag in place of each field that it tells the user to set."""
    message = message.replace("detector.false_alarm_rate", "detector_false_alarm_rate")
    start = r"^(?:chirp\.|detector\.)?(?=\w+[:.])|(?<=[Gg]ive )|(?<=[Ss]et )|(?<=Raise )"
    message = re.sub(
        rf"(?:{start})({'|'.join(_OWN)})\b",
        lambda found: "--" + found[1].replace("_", "-"),
        message,
    )
    return estimate_flags.with_flag_names(message)
