"""Point clouds that are answered at once: from one cube, or from a short capture."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query, Request, Response

from estimator import InputError
from estimator.radar import export
from estimator.radar.capture import frame_reply
from estimator.radar.detections import Detections
from estimator.wire.cube import CaptureReply, CubeReply, CubeRequest, CubeSetup
from estimator.wire.cube_array import CubeArray, Packing
from service.dependencies import CurrentLimits
from service.json_body import JsonRoute, parse_json
from service.limits import Limits
from service.readers.capture import Capture, CaptureRequest, open_capture, uploaded
from service.readers.form import boundary_of, read_form
from service.responses import json_response, to_json
from service.routes import cube_examples
from service.stored_arrays import with_stored_array_in_thread

_RAW = "application/octet-stream"
# A small upload can unpack to the limit, so the body's size does not bound the memory in use.
_readers = asyncio.Semaphore(3)


class CubeRoute(JsonRoute):
    """Also takes the cube's own bytes as the body, with the rest in the query."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        json_handler = super().get_route_handler()

        async def handler(request: Request) -> Response:
            if request.headers.get("content-type", "").lower().startswith(_RAW):
                return await _from_bytes(request)
            return await json_handler(request)

        return handler


router = APIRouter(tags=["radar"])


async def estimate_cube(
    body: Annotated[CubeRequest, Body(openapi_examples=cube_examples.CUBE)], request: Request
) -> Response:
    """Find the targets in one frame of an FMCW radar's beat samples."""
    state = request.app.state
    return await state.runner.in_thread(_reply, body, body.cube, state.limits)


router.add_api_route(
    "/v1/cube",
    estimate_cube,
    methods=["POST"],
    response_model=CubeReply,
    route_class_override=CubeRoute,
    openapi_extra=cube_examples.RAW_BODY,
)


async def _from_bytes(request: Request) -> Response:
    state, query = request.app.state, request.query_params
    blocks = [block async for block in request.stream()]

    def work() -> Response:
        for name in ("request", "dtype", "shape"):
            if name not in query:
                raise InputError(name, cube_examples.RAW_QUERY[name])
        fields = parse_json(query["request"].encode(), state.settings, "request")
        setup = CubeSetup.model_validate(with_stored_array_in_thread(request, fields))
        packing = Packing.model_validate(
            {"dtype": query["dtype"], "shape": query["shape"].split(",")}
        )
        try:
            cube = packing.unpack(b"".join(blocks))
        except ValueError as error:
            raise InputError("body", f"{error}.") from None
        blocks.clear()
        return _reply(setup, cube, state.limits)

    return await state.runner.in_thread(work)


def _reply(setup: CubeSetup, cube: CubeArray, limits: Limits) -> Response:
    started = time.perf_counter()
    limits.check_cube(cube.values.shape[:3])
    estimator = limits.cube_estimator(setup)
    found = estimator.detect(cube.values)
    seconds = limits.check_inline_cubes(estimator.expected_seconds(cube.values.shape, found))
    cloud = estimator.locate(found, setup.include, started, seconds)
    cloud.doubt(cube.caveats)
    return json_response(cloud.to_dict())


async def read_capture(request: Request, use: Callable[[Capture], Any]) -> Any:
    """What `use` makes, in a thread, of the capture in a multipart form."""
    state, boundary = request.app.state, boundary_of(request.headers.get("content-type", ""))
    blocks = deque([block async for block in request.stream()])

    def work() -> Any:
        files, fields = read_form(blocks, boundary, state.settings, CaptureRequest)
        with_stored_array_in_thread(request, fields)
        return use(open_capture(uploaded(files), fields, state.settings))

    async with _readers:
        return await state.runner.in_thread(work)


@router.post("/v1/cube/file", response_model=CaptureReply, openapi_extra=cube_examples.FORM)
async def estimate_cube_file(
    request: Request,
    limits: CurrentLimits,
    file_format: Annotated[Literal["json", "csv", "ply", "pcd"], Query(alias="format")] = "json",
) -> Response:
    """Find the targets in each frame of a TI capture, or of a .npy, .npz, .mat or HDF5 file."""

    def reply(capture: Capture) -> Response:
        estimator, include, count = capture.estimator, capture.setup.include, len(capture.wanted)
        limits.check_maps(count * bool(include), capture.shape)
        expected = count * (chain := estimator.expected_seconds(capture.shape))
        each = limits.check_inline_cubes(expected) / count - chain

        def admit(found: Detections) -> float:
            nonlocal expected
            expected += estimator.expected_seconds(capture.shape, found) - chain
            limits.check_inline_cubes(expected)
            return each

        frames = (frame_reply(estimator, *frame, include, admit) for frame in capture.frames())
        if file_format == "json":
            warnings = to_json([warning.to_dict() for warning in capture.warnings])
            written = b",".join(map(to_json, frames))
            return json_response(b'{"warnings":%b,"frames":[%b]}' % (warnings, written))
        lines = "".join(export.lines(file_format, frame) for frame in frames)
        text = export.header(file_format, lines.count("\n")) + lines
        return Response(text, media_type=export.MEDIA_TYPES[file_format])

    return await read_capture(request, reply)
