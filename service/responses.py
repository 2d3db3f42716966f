"""JSON replies, written by orjson and not validated again."""

from collections.abc import Mapping
from typing import Any

import orjson
from starlette.responses import Response


def to_json(content: Any) -> bytes:
    return orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)


def json_response(
    content: Any,
    status: int = 200,
    headers: Mapping[str, str] | None = None,
    media_type: str = "application/json",
) -> Response:
    """`content` is plain JSON types, or bytes that are JSON already."""
    body = content if isinstance(content, bytes) else to_json(content)
    return Response(body, status, headers, media_type)
