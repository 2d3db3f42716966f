"""Storing an array, so that a request need only send its id."""

from datetime import datetime
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Body, Depends, Request, Response
from pydantic import Field, model_validator
from starlette.convertors import StringConvertor, register_url_convertor

from estimator.schema import StrictModel
from estimator.wire import ArraySpec
from estimator.wire.reply import ReplyModel
from service.dependencies import Caller, CurrentLimits, CurrentRunner, CurrentSettings
from service.jobs.queue import JobRoute
from service.problems import documented
from service.responses import json_response
from service.stored_arrays import KeptArrays
from worker.store import ArrayRecord

router = APIRouter(route_class=JobRoute, tags=["arrays"])
_LOCATION = {"description": "The array's address.", "schema": {"type": "string"}}
_CREATED = {201: {"headers": {"Location": _LOCATION}}} | documented(429)
_EXAMPLE: Any = {"line": {"value": {"name": "bench", "array": {"elements": 8, "spacing": 0.5}}}}


class _ArrayId(StringConvertor):
    """Any text but the other routes under /v1/arrays, so that a wrong method there gets a 405."""

    regex = "(?!presets$|analyse$)[^/]+"


register_url_convertor("array_id", _ArrayId())
_ONE = "/v1/arrays/{array_id:array_id}"


class NewArray(StrictModel):
    """The array's fields may also stand alone, with no `array` around them."""

    array: ArraySpec
    name: Annotated[str, Field(max_length=200)] | None = None
    """For people: it is shown in the list, and need not be unique."""

    @model_validator(mode="wrap")
    @classmethod
    def _take_a_bare_array(cls, data: Any, validate: Any) -> Any:
        if isinstance(data, dict) and "array" not in data:
            array = dict(data)
            data = {"name": array.pop("name", None), "array": array}
        return validate(data)


class ArraySummary(ReplyModel):
    id: str
    """Give `{"id": …}` as the `array` of any request. What it stands for never changes."""
    name: str | None
    channels: int
    calibrated: bool
    """Whether it holds a `response`."""
    created_at: datetime


class StoredArray(ArraySummary):
    array: ArraySpec


class StoredArrays(ReplyModel):
    arrays: list[ArraySummary]
    """Newest first."""


async def _arrays(request: Request) -> KeptArrays:
    return request.app.state.arrays


Arrays = Annotated[KeptArrays, Depends(_arrays)]


@router.post("/v1/arrays", status_code=201, response_model=ArraySummary, responses=_CREATED)
async def store_array(
    body: Annotated[NewArray, Body(openapi_examples=_EXAMPLE)],
    request: Request,
    arrays: Arrays,
    caller: Caller,
    limits: CurrentLimits,
    runner: CurrentRunner,
    settings: CurrentSettings,
) -> Response:
    """Keep an array until it is deleted. Only this key can see it."""
    spec = body.array

    def written() -> tuple[bytes, int]:
        limits.admit_array(array := spec.build())
        limits.check_stored_array(text := orjson.dumps(spec.to_dict()))
        return text, array.size

    text, channels = await runner.in_thread(written)
    about = {"name": body.name, "channels": channels, "calibrated": spec.response is not None}
    record = await arrays.store.add(caller, text, settings.max_stored_arrays, **about)
    arrays.keep(caller, record.id, text, spec)
    location = f"{request.scope.get('root_path', '')}/v1/arrays/{record.id}"
    return json_response(_summary(record), 201, {"Location": location})


@router.get("/v1/arrays", response_model=StoredArrays)
async def list_arrays(arrays: Arrays, caller: Caller) -> Response:
    """The caller's stored arrays, newest first."""
    return json_response({"arrays": [*map(_summary, await arrays.store.records(caller))]})


@router.get(_ONE, response_model=StoredArray, responses=documented(404, 409))
async def get_array(array_id: str, arrays: Arrays, caller: Caller) -> Response:
    """A stored array in full."""
    record, text = await arrays.store.get(caller, array_id)
    return json_response(_summary(record) | {"array": orjson.Fragment(text)})


@router.delete(_ONE, status_code=204, responses=documented(404))
async def delete_array(array_id: str, arrays: Arrays, caller: Caller) -> None:
    """Remove a stored array. A job that was given it has its own copy."""
    await arrays.store.delete(caller, array_id)
    arrays.forget(caller, array_id)


def _summary(record: ArrayRecord) -> dict[str, Any]:
    return record.model_dump(mode="json", exclude={"format"})
