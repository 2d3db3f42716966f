"""The multipart form of every route that takes files: reading it, and describing it."""

from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import Request
from pydantic import BaseModel

from estimator.files.capture import Capture, CaptureRequest, open_capture, uploaded
from estimator.files.files import File
from service.form import boundary_of, read_form
from service.stored_arrays import with_stored_array_in_thread

_Result = TypeVar("_Result")


async def read_upload(
    request: Request, model: type[BaseModel], use: Callable[[list[File], dict[str, Any]], _Result]
) -> _Result:
    """What `use` makes, in a thread, of the form's files and of its fields, which are `model`'s."""
    state, boundary = request.app.state, boundary_of(request.headers.get("content-type", ""))
    blocks = deque([block async for block in request.stream()])

    def work() -> _Result:
        files, fields = read_form(blocks, boundary, state.limits, model)
        return use(files, with_stored_array_in_thread(request, fields))

    async with state.runner.uploads:
        return await state.runner.in_thread(work)


async def read_uploaded_capture(request: Request, use: Callable[[Capture], Any]) -> Any:
    """What `use` makes, in a thread, of the capture in a multipart form."""
    limits = request.app.state.limits
    return await read_upload(
        request,
        CaptureRequest,
        lambda files, fields: use(open_capture(uploaded(files), fields, limits)),
    )


def documented_form(
    title: str, model: type[BaseModel], files: str, example: dict[str, Any] | None = None
) -> dict[str, Any]:
    """A route's `openapi_extra`. `files` describes its files, and `model` has its other fields."""
    fields = model.model_json_schema(ref_template="#/components/schemas/{model}")
    del fields["$defs"]  # The JSON routes put the same models among the components.
    binary = {"type": "string", "format": "binary"}
    file = {"type": "array", "minItems": 1, "items": binary, "description": files}
    form: dict[str, Any] = {
        "schema": {
            "title": title,
            "type": "object",
            "required": ["file"],
            "properties": {"file": file, "request": fields},
        },
        "encoding": {"request": {"contentType": "application/json"}},
    }
    if example:
        form["example"] = example
    return {"requestBody": {"required": True, "content": {"multipart/form-data": form}}}


CAPTURE_FORM = documented_form(
    "CaptureForm",
    CaptureRequest,
    "A DCA1000's .bin files or pcap with their configuration, or one array file.",
)
