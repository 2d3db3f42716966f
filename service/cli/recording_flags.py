"""The flags that `doa recording` and `doa live` have for time samples."""

import re
from typing import Any

from estimator.wire.recording import RecordingSetup
from service.cli.estimate_flags import Command, field_parameter, with_parameters
from service.cli.estimate_values import flag_value

FIELDS = ("sample_rate_hz", "speed_mps", "band_hz", "block_seconds", "channels")


def add(command: Command) -> Command:
    fields = RecordingSetup.model_fields
    added = (field_parameter(name, fields[name], "The recording") for name in FIELDS)
    return with_parameters(command, added)


def request_fields(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: flag_value(name, flags[name]) for name in FIELDS if flags.get(name) is not None}


def with_flag_names(message: str) -> str:
    pattern = rf"(?:^|(?<=[Gg]ive ))({'|'.join(FIELDS)})\b"
    return re.sub(pattern, lambda match: "--" + match[1].replace("_", "-"), message)
