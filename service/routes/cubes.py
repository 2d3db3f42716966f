"""Point clouds that are answered at once: from one cube, or from a short capture."""

import time
from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import APIRouter, Body, Query, Request, Response

from estimator import InputError
from estimator.files.capture import Capture
from estimator.radar import export, ros
from estimator.wire.cube import CaptureReply, CubeReply, CubeRequest, CubeSetup
from estimator.wire.cube_array import CubeArray, Packing
from service.dependencies import CurrentLimits
from service.inline_capture import admitted_frames
from service.jobs.capture_results import warnings_header
from service.json_body.raw import Raw, RawForm
from service.prepared import key_of
from service.responses import json_response, to_json
from service.routes import cube_examples
from service.routes.uploads import CAPTURE_FORM, read_uploaded_capture

router = APIRouter(tags=["radar"])


async def estimate_cube(
    body: Annotated[CubeRequest, Body(openapi_examples=cube_examples.CUBE)], request: Request
) -> Response:
    """Find the targets in one frame of an FMCW radar's beat samples."""
    return await _answer(request, body, lambda: body.cube)


async def _from_bytes(raw: Raw[CubeSetup], request: Request) -> Response:
    packing = Packing.model_validate(raw.packing)

    def read() -> CubeArray:
        try:
            return packing.unpack(raw.take())
        except ValueError as error:
            raise InputError("body", f"{error}.") from None

    return await _answer(request, raw.setup, read)


_RAW = RawForm(
    CubeSetup,
    _from_bytes,
    {"shape": "With a raw body, give its loops, channels and samples in the query: 128,12,256."},
)
router.add_api_route(
    "/v1/cube",
    estimate_cube,
    methods=["POST"],
    response_model=CubeReply,
    route_class_override=_RAW.route_class(),
    openapi_extra=_RAW.openapi(),
)


async def _answer(request: Request, setup: CubeSetup, read: Callable[[], CubeArray]) -> Response:
    limits, runner = request.app.state.limits, request.app.state.runner
    key = key_of("cube", setup.array, setup.estimator, setup.chirp, setup.detector)
    prepared = await runner.prepare(key, setup.array, lambda: limits.cube_estimator(setup))
    estimator = prepared.estimator

    def work() -> Response:
        cube, started = read(), time.perf_counter()
        shape = cube.values.shape
        limits.admit_cubes(estimator, shape, estimator.expected_seconds(shape))
        found = estimator.detect(cube.values)
        # A range-Doppler map is no larger than the cube, which has its own limit.
        included = estimator.included_values(shape, set(setup.include) - {"range_doppler"})
        limits.check_maps(included, "Send shorter chirps")
        seconds = limits.admit_cubes(estimator, shape, estimator.expected_seconds(shape, found))
        cloud = estimator.locate(found, setup.include, started, seconds)
        cloud.doubt([*setup.caveats, *cube.caveats])
        return json_response(cloud.to_dict())

    try:
        return await runner.in_thread(work)
    finally:
        runner.kept.keep(prepared, "all", estimator.held_bytes())


@router.post("/v1/cube/file", response_model=CaptureReply, openapi_extra=CAPTURE_FORM)
async def estimate_cube_file(
    request: Request,
    limits: CurrentLimits,
    file_format: Annotated[
        Literal["json", "csv", "ply", "pcd", "mcap"], Query(alias="format")
    ] = "json",
) -> Response:
    """Find the targets in each frame of a capture, or of a .npy, .npz, .mat or HDF5 file."""

    def reply(capture: Capture) -> Response:
        frames = admitted_frames(capture, limits)
        warnings = [warning.to_dict() for warning in capture.warnings]
        if file_format == "json":
            written = b",".join(map(to_json, frames))
            parts = to_json(warnings), to_json(capture.reading), written
            return json_response(b'{"warnings":%b,"reading":%b,"frames":[%b]}' % parts)
        contents, lines = export.Contents(warnings), []
        if file_format == "mcap":
            bag = ros.Bag(capture.reading, warnings)
            for frame in frames:
                contents.add(frame)
                bag.add(frame)
            return Response(bag.finished(), 200, warnings_header(contents), ros.MEDIA_TYPE)
        for frame in frames:
            contents.add(frame)
            lines.append(export.lines(file_format, frame, warnings))
        text = export.header(file_format, contents) + "".join(lines)
        return Response(text, 200, warnings_header(contents), export.MEDIA_TYPES[file_format])

    return await read_uploaded_capture(request, reply)
