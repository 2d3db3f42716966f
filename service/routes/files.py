"""An estimate from uploaded files."""

import orjson
from fastapi import APIRouter, Request, Response

from estimator.files.request import FileRequest, Reading, read_request
from estimator.wire import EstimateReply
from service.dependencies import CurrentLimits, CurrentRunner
from service.prepared import Prepared
from service.responses import json_response
from service.routes import examples
from service.routes.uploads import documented_form, read_upload

router = APIRouter(tags=["estimates"])
_FORM = documented_form(
    "FileForm",
    FileRequest,
    "One file of samples or a JSON request, or the files of one SigMF recording or collection.",
    examples.FILE,
)


@router.post("/v1/estimate/file", response_model=EstimateReply, openapi_extra=_FORM)
async def estimate_file(request: Request, limits: CurrentLimits, runner: CurrentRunner) -> Response:
    """Find the sources in a NumPy, MATLAB, HDF5, SigMF, WAV, Heimdall, raw IQ or table file."""
    reading = await read_upload(
        request, FileRequest, lambda files, fields: read_request(files, fields, limits)
    )
    response = await runner.estimate(
        Prepared(reading.estimator), reading.measurement, reading.include, reading.caveats
    )
    return _with_bearings(response, reading) if reading.lacks_bearings else response


def _with_bearings(response: Response, reading: Reading) -> Response:
    reply = orjson.loads(response.body)
    for seen in (*reply["sources"], *reply["candidates"]):
        if (bearing := reading.bearing_deg(seen["u"])) is not None:
            seen["bearing_deg"] = bearing
    return json_response(reply)
