"""Puts a stored array in the place of its id, before a request is validated.

A gateway keeps the arrays in use, so that a frame neither waits for Redis nor needs it.
"""

import asyncio
import time
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson
from fastapi import Request

from estimator import InputError
from estimator.wire import ArraySpec
from service.problems import ProblemError
from worker.store import (
    ArrayStore,
    StoreError,
    StoreUnavailableError,
    UnknownArrayError,
    UnknownFormatError,
)

_KEPT_BYTES = 64 * 1024**2
_ENTRY_BYTES = 4096
# Another gateway may delete a kept array. So Redis is asked this often, and waited for this long.
_CHECK_SECONDS, _PATIENCE_SECONDS = 1.0, 0.05
_LOOP_BYTES = 32 * 1024


@dataclass(slots=True)
class _Kept:
    text: bytes
    spec: ArraySpec
    checked_at: float
    check: asyncio.Task[None] | None = None


class KeptArrays:
    """Used on the event loop only, so it needs no lock."""

    def __init__(self, store: ArrayStore) -> None:
        self.store, self.loop = store, asyncio.get_running_loop()
        self._kept: OrderedDict[tuple[str, str], _Kept] = OrderedDict()
        self._bytes = 0

    async def get(self, owner: str, array_id: str) -> _Kept:
        key = owner, array_id
        if (kept := self._kept.get(key)) and time.monotonic() > kept.checked_at + _CHECK_SECONDS:
            kept.checked_at = time.monotonic()
            if kept.check is None or kept.check.done():
                kept.check = asyncio.create_task(self._check(key))
                await asyncio.wait([kept.check], timeout=_PATIENCE_SECONDS)
        if key in self._kept:
            self._kept.move_to_end(key)
            return self._kept[key]
        _, text = await self.store.get(owner, array_id)
        spec = _spec(text) if len(text) <= _LOOP_BYTES else await asyncio.to_thread(_spec, text)
        return self.keep(owner, array_id, text, spec)

    def keep(self, owner: str, array_id: str, text: bytes, spec: ArraySpec) -> _Kept:
        self.forget(owner, array_id)
        kept = self._kept[owner, array_id] = _Kept(text, spec, time.monotonic())
        self._bytes += len(text) + _ENTRY_BYTES
        while self._bytes > _KEPT_BYTES and len(self._kept) > 1:
            self.forget(*next(iter(self._kept)))
        return kept

    def forget(self, owner: str, array_id: str) -> None:
        if kept := self._kept.pop((owner, array_id), None):
            self._bytes -= len(kept.text) + _ENTRY_BYTES

    async def _check(self, key: tuple[str, str]) -> None:
        with suppress(StoreError):
            if not await self.store.exists(*key):
                self.forget(*key)


def names_stored_array(fields: Any) -> bool:
    return _holder(fields) is not None


async def with_stored_array(request: Request, fields: Any) -> Any:
    """A request's parsed JSON, changed in place: its array's id becomes a ready `ArraySpec`."""
    if found := _holder(fields):
        found[0]["array"] = (await _named(request, *found)).spec
    return fields


def with_stored_array_in_thread(request: Request, fields: Any) -> Any:
    """The same for a route that parses off the loop. The id becomes the array's plain JSON."""
    if found := _holder(fields):
        loop = request.app.state.arrays.loop
        kept = asyncio.run_coroutine_threadsafe(_named(request, *found), loop).result()
        found[0]["array"] = orjson.loads(kept.text)
    return fields


def _holder(fields: Any) -> tuple[dict[str, Any], str] | None:
    """The object whose `array` has an id, and that field's name."""
    if not isinstance(fields, dict):
        return None
    for holder, field in ((fields, "array.id"), (fields.get("scenario"), "scenario.array.id")):
        array = holder.get("array") if isinstance(holder, dict) else None
        if isinstance(array, dict) and array.get("id") is not None:
            return holder, field  # type: ignore[return-value]
    return None


async def _named(request: Request, holder: dict[str, Any], field: str) -> _Kept:
    given = {name: value for name, value in holder["array"].items() if value is not None}
    # A generated client writes out the defaults.
    others = [
        name
        for name, value in given.items()
        if name != "id" and value != getattr(ArraySpec.model_fields.get(name), "default", None)
    ]
    if others:
        raise InputError(
            field,
            f"Give the id alone, without {others[0][:80]}. To change a stored array, get it from "
            "/v1/arrays/{id}, and send or store the changed one.",
        )
    if not isinstance(given["id"], str):
        raise InputError(field, "Give the text that POST /v1/arrays returned as id.")
    try:
        return await request.app.state.arrays.get(request.scope["caller"], given["id"])
    except (UnknownArrayError, UnknownFormatError) as error:
        raise InputError(field, str(error)) from None
    except StoreUnavailableError as error:
        detail = f"The stored array cannot be read; send the array itself meanwhile. {error}"
        raise ProblemError(503, detail, headers={"Retry-After": "2"}) from error


def _spec(text: bytes) -> ArraySpec:
    return ArraySpec.model_validate(orjson.loads(text))
