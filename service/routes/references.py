"""Recordings in files, turned into the body of a calibration or an evaluation."""

from typing import Any

from fastapi import APIRouter, Request, Response

from estimator import Caveat
from estimator.calibration.messages import EvaluateRequest
from estimator.files.files import File
from estimator.files.request import FileRequest
from estimator.files.uploads import UploadedReferences
from estimator.wire.reply import ReplyModel
from service.dependencies import CurrentLimits
from service.responses import json_response
from service.routes import examples
from service.routes.uploads import documented_form, read_upload

router = APIRouter(tags=["calibration"])
_FORM = documented_form(
    "ReferencesForm",
    FileRequest,
    "Recordings with a table of their truth, or SigMF with annotations. A radar's captures need "
    "their configuration too.",
    examples.REFERENCE_FILES,
)


class ReferencesReply(ReplyModel):
    array: dict[str, Any]
    references: list[dict[str, Any]]
    """These two are as POST /v1/calibrate and POST /v1/evaluate take them."""
    warnings: list[Caveat]
    """From reading the files."""


@router.post("/v1/references/file", response_model=ReferencesReply, openapi_extra=_FORM)
async def read_reference_files(request: Request, limits: CurrentLimits) -> Response:
    """Read recordings and their truth, for a calibration or an evaluation."""

    def reply(files: list[File], fields: dict[str, Any]) -> Response:
        found = UploadedReferences(files, fields, limits).to_dict()
        body = {name: found[name] for name in ("array", "references")}
        limits.admit_evaluation(*limits.references(EvaluateRequest.model_validate(body)))
        return json_response(found)

    return await read_upload(request, FileRequest, reply)
