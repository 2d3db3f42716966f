"""Every error as an RFC 9457 problem document."""

from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from estimator import InputError
from estimator.wire.problem import describe_faults, describe_refusal, problem_document
from service.responses import json_response

MEDIA_TYPE = "application/problem+json"
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")


class ProblemError(HTTPException):
    """Raise to answer with a problem. `errors` are pairs of field and message."""

    def __init__(
        self,
        status: int,
        detail: str,
        errors: Iterable[tuple[str, str]] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(status, detail, headers)
        self.errors = list(errors)

    def response(self) -> Response:
        document = problem_document(self.status_code, self.detail, self.errors)
        return problem_response(document, self.headers)


def problem_response(
    document: dict[str, Any], headers: Mapping[str, str] | None = None
) -> Response:
    return json_response(document, document["status"], headers, MEDIA_TYPE)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses` for the problems that it may answer with."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {"description": HTTPStatus(status).phrase, "content": content}
        for status in statuses
    }


def install_handlers(app: FastAPI) -> None:
    """Anything that these do not catch becomes a 500 in `service.middleware`."""

    @app.exception_handler(InputError)
    @app.exception_handler(ValidationError)
    async def bad_input(_: Request, error: InputError | ValidationError) -> Response:
        return problem_response(describe_refusal(error))

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(_: Request, error: RequestValidationError) -> Response:
        # FastAPI starts each location with "query", "header" or "body".
        faults = [fault | {"loc": fault["loc"][1:]} for fault in error.errors()]
        return problem_response(describe_faults(faults))

    @app.exception_handler(HTTPException)
    async def http_error(request: Request, error: HTTPException) -> Response:
        return (error if isinstance(error, ProblemError) else _explain(request, error)).response()


def _explain(request: Request, error: HTTPException) -> ProblemError:
    """Add the cure to an error from the framework."""
    if error.status_code == 404:
        root = request.scope.get("root_path", "")
        return ProblemError(404, f"There is no such route. {root}/docs lists them all.")
    if error.status_code == 405:
        allowed = ", ".join(_allowed_methods(request))
        return ProblemError(405, f"This route takes {allowed}.", headers={"Allow": allowed})
    return ProblemError(error.status_code, error.detail, headers=error.headers)


def _allowed_methods(request: Request) -> list[str]:
    # The framework names only the methods of the first route that has this path.
    def is_routed(method: str) -> bool:
        scope = {"type": "http", "method": method, "path": request.scope["path"], "headers": []}
        scope["root_path"] = request.scope.get("root_path", "")
        return any(route.matches(scope)[0] is Match.FULL for route in request.app.routes)

    # The middleware answers HEAD wherever there is GET.
    return [method for method in _METHODS if is_routed("GET" if method == "HEAD" else method)]
