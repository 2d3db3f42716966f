"""The HTTP client of the commands that take --url and --key."""

from contextlib import suppress

import httpx

from estimator.errors import InputError

_TIMEOUT_SECONDS = 30.0
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def client_for(url: str, key: str | None) -> httpx.Client:
    address = checked_address(url)
    if key is not None and not (key.isascii() and key.isprintable()):
        raise InputError("--key", "A key is printable ASCII on one line; check what was given.")
    return httpx.Client(
        base_url=address,
        headers={"Authorization": f"Bearer {key.strip()}"} if key else {},
        timeout=_TIMEOUT_SECONDS,
        trust_env=address.host not in _LOOPBACK,
    )


def checked_address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        address = httpx.URL(url if "://" in url else f"http://{url}")
        if address.scheme in ("http", "https") and address.host:
            return address
    raise InputError("--url", "Give the server's address, such as http://127.0.0.1:8000.")
