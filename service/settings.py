"""The gateway's settings, read from DOA_* environment variables."""

import json
import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SecretStr, field_validator
from pydantic_settings import NoDecode

from worker.settings import QueueSettings

_MIB = 1024**2
_OWN_PREFIXES = ("v1", "docs", "static", "swagger", "healthz", "readyz", "metrics", "openapi.json")
_Count = Annotated[int, Field(ge=1)]
_Amount = Annotated[float, Field(gt=0)]


def _split(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    words = json.loads(value) if value.lstrip().startswith("[") else re.findall(r"[^\s,]+", value)
    if not words:
        # Read as "no keys", a botched DOA_API_KEYS would open the service in silence.
        raise ValueError("Give one or more values separated by commas, or unset the variable")
    return words


class Settings(QueueSettings):
    """Access, logging and limits, on top of the queue's settings."""

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_split)] = ()
    """With any, every /v1 route needs one of them as `Authorization: Bearer`."""

    allowed_hosts: Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)] = ()
    """Public host names under which a gateway without keys may be reached; `*` for any."""

    root_path: str = ""
    """The path prefix under which a proxy publishes the service, such as `/doa`."""

    log_level: Annotated[
        Literal["debug", "info", "warning", "error"],
        BeforeValidator(lambda text: str(text).lower()),
    ] = "info"
    """At `info` each request gets a line."""

    batch_helpers: Annotated[int, Field(ge=0, le=256)] | None = None
    """Has no effect, and is accepted for older set-ups. Threads share a batch among the cores."""

    max_body_bytes: _Count = 256 * _MIB
    """One request's body."""

    max_buffered_bytes: _Count = 512 * _MIB
    """The bodies of all requests in progress, together. A request that is alone is exempt."""

    max_unpacked_bytes: _Count = 256 * _MIB
    """What an uploaded file may declare, or unpack to."""

    max_json_depth: Annotated[int, Field(ge=8, le=200)] = 32
    """How deeply JSON may nest."""

    max_json_values: _Count = 10_000_000
    """The numbers, strings, lists and objects in one JSON body."""

    max_samples: _Count = 4_000_000
    """The complex values in one estimate's data."""

    max_sensors: _Count = 1024
    """The sensors in an array."""

    max_aperture: _Amount = 2000
    """An array's length, in wavelengths."""

    max_grid_size: _Count = 50_000
    """The angle bins of the grid."""

    max_grid_entries: _Count = 8_000_000
    """Sensors times angle bins, which decides an estimate's memory."""

    max_table_bytes: _Count = 512 * _MIB
    """What one estimator precomputes: its steering vectors, sparse dictionary and co-array."""

    max_frame_detections: _Count = 100_000
    """The detections of a frame."""

    max_batch_items: _Count = 10_000
    """The items of an inline batch."""

    max_job_items: _Count = 200_000
    """The items of a batch job."""

    max_reply_values: _Count = 8_000_000
    """The numbers that `include` may add to a batch's results."""

    max_inline_seconds: _Amount = 10
    """The most expected work of a request that is answered at once. It also sets its budget."""

    max_job_seconds: _Amount = 24 * 3600
    """The expected work of a study or a batch job, on one core."""

    max_study_trials: _Count = 100_000_000
    """A study's trials, over its whole sweep."""

    max_references: _Count = 20_000
    """The references of a calibration or a scoring."""

    max_calibration_values: _Count = 250_000
    """Channels times the references' sources, which decides a calibration's memory."""

    max_stored_arrays: _Count = 100
    """The arrays that one key may store. One more is answered with 429."""

    max_stored_array_bytes: _Count = 4 * _MIB
    """One stored array, as JSON."""

    max_concurrent_requests: _Count = 128
    """The /v1 requests that run or wait in one gateway process. One more is answered with 503."""

    body_timeout_seconds: _Amount = 30
    """How long a client may pause while it sends a body."""

    @field_validator("api_keys")
    @classmethod
    def _keys_fit_a_header(cls, keys: tuple[SecretStr, ...]) -> tuple[SecretStr, ...]:
        if not all(re.fullmatch(r"[!-~]+", key.get_secret_value()) for key in keys):
            raise ValueError("A key is made of visible ASCII characters, with no spaces")
        return keys

    @field_validator("root_path")
    @classmethod
    def _is_a_prefix(cls, path: str) -> str:
        names = [name for name in path.split("/") if name]
        if not all(re.fullmatch(r"[\w.~-]+", name, re.ASCII) and name.strip(".") for name in names):
            raise ValueError("Give a path such as /doa, of letters, digits and the signs . _ ~ -")
        if names and names[0] in _OWN_PREFIXES:
            raise ValueError(f"The service itself answers at /{names[0]}. Choose another prefix")
        return "".join(f"/{name}" for name in names)
