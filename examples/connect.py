"""The examples' connection to the service at DOA_URL, with DOA_API_KEY if that is set."""

import os

import httpx


def connect() -> httpx.Client:
    key = os.environ.get("DOA_API_KEY")
    return httpx.Client(
        base_url=os.environ.get("DOA_URL", "http://127.0.0.1:8000"),
        headers={"Authorization": f"Bearer {key}"} if key else {},
        timeout=120,
        trust_env=False,
        event_hooks={"response": [_stop_at_a_problem]},
    )


def _stop_at_a_problem(reply: httpx.Response) -> None:
    if reply.is_error:
        reply.read()
        raise SystemExit(f"The service answered {reply.status_code}: {reply.json()['detail']}")
