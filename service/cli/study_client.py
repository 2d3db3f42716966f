"""Running a study as a job on a server."""

import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import httpx

from estimator.studies import Study, StudyResult
from service.cli.client import checked_address, client_for

_POLL_SECONDS = 0.2
_PATIENCE_SECONDS = 120.0
_BUSY = (429, 502, 503, 504)


class ServerError(Exception):
    """The server could not be reached, or refused. The message says what to do."""


class StudyClient:
    def __init__(self, url: str, key: str | None) -> None:
        self._http = client_for(url, key)
        self._server = str(checked_address(url).copy_with(userinfo=b""))

    def run(
        self, study: Study, progress: Callable[[int, int], object]
    ) -> tuple[StudyResult, str | None]:
        """The result, and why it is partial if it is. An interrupt cancels the job."""
        job = self._ask(
            "POST",
            "v1/studies",
            json=study.model_dump(mode="json"),
            headers={"Idempotency-Key": str(uuid.uuid4())},
        )
        if "id" not in job:
            raise self._not_ours()
        path = f"v1/jobs/{job['id']}"
        try:
            while job["state"] in ("queued", "running"):
                time.sleep(_POLL_SECONDS)
                job = self._ask("GET", path, outlast_outage=True)
                progress(job["progress"]["done"], job["progress"]["total"])
        except KeyboardInterrupt:
            with suppress(httpx.HTTPError):
                self._http.post(f"{path}/cancel", timeout=5)
            raise
        result = StudyResult.model_validate(self._ask("GET", f"{path}/result", outlast_outage=True))
        if job["state"] == "succeeded":
            return result, None
        return result, f"Job {job['id']} ended as {job['state']}. {job['error'] or ''}".strip()

    def _ask(
        self, method: str, path: str, *, outlast_outage: bool = False, **request: Any
    ) -> dict[str, Any]:
        """Waits out a full queue. With `outlast_outage` it waits out an outage too, as jobs do."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            may_wait = time.monotonic() < deadline
            try:
                reply = self._http.request(method, path, **request)
            except httpx.HTTPError as error:
                if not (outlast_outage and may_wait):
                    raise self._unreachable(error, path if outlast_outage else None) from None
                time.sleep(1)
                continue
            busy = reply.status_code in (_BUSY if outlast_outage else (429,))
            if not (busy and may_wait):
                return self._body(reply)
            pause = reply.headers.get("Retry-After", "")
            time.sleep(min(int(pause), 10) if pause.isdecimal() else 1)

    def _body(self, reply: httpx.Response) -> dict[str, Any]:
        try:
            body = reply.json()
        except ValueError:
            body = None
        if not isinstance(body, dict):
            raise self._not_ours()
        if reply.is_success:
            return body
        hint = " Give the key with --key or DOA_API_KEY." if reply.status_code == 401 else ""
        raise ServerError(f"The server answered {reply.status_code}: {body.get('detail')}{hint}")

    def _not_ours(self) -> ServerError:
        return ServerError(f"{self._server} does not answer as `doa serve` does; check --url.")

    def _unreachable(self, error: httpx.HTTPError, job_path: str | None) -> ServerError:
        cure = "Start one with `doa serve`, name another with --url, or add --local."
        if job_path is not None:
            cure = f"The job is not lost: fetch /{job_path}/result when the server is back."
        return ServerError(f"No server answers at {self._server} ({error}). {cure}")
