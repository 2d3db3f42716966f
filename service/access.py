"""Who may call the /v1 routes: a key's holder or, without keys, anyone but a foreign web page."""

import hashlib
import hmac
import ipaddress
from collections.abc import Mapping
from functools import lru_cache

from service.problems import ProblemError
from service.settings import Settings

ANONYMOUS = "anonymous"
_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_PRIVATE_SUFFIXES = (".localhost", ".local", ".internal")

Headers = Mapping[bytes, bytes]


class Access:
    def __init__(self, settings: Settings) -> None:
        self._digests = [_digest(key.get_secret_value().encode()) for key in settings.api_keys]
        self._hosts = frozenset(_host_name(host) for host in settings.allowed_hosts)

    def identify(self, method: str, headers: Headers) -> str:
        """The caller's identity, which is safe to store; raises the refusal for a stranger."""
        if self._digests:
            return self._key_holder(headers.get(b"authorization", b""))
        self._check_host(headers.get(b"host", b"").decode("latin-1"))
        if method not in _SAFE_METHODS and _is_cross_origin(headers):
            raise ProblemError(
                403,
                "A web page from another origin may not use this service. "
                "Use the page at /, or call the service from a program.",
            )
        return ANONYMOUS

    def _key_holder(self, authorization: bytes) -> str:
        scheme, _, key = authorization.strip().partition(b" ")
        # Digests have one length, and all are compared, so the time taken tells nothing.
        offered = _digest(key.strip())
        matches = sum(hmac.compare_digest(offered, known) for known in self._digests)
        if not matches or scheme.lower() != b"bearer":
            raise ProblemError(
                401,
                "Send a valid API key in the header 'Authorization: Bearer KEY'.",
                headers={"WWW-Authenticate": "Bearer"},
            )
        return offered

    def _check_host(self, host: str) -> None:
        """A page can point its own DNS name at this service, and so pass as the same origin."""
        name = _host_name(host)
        if not (_is_private(name) or name in self._hosts or "*" in self._hosts):
            raise ProblemError(
                403,
                f"Without API keys this service does not answer to the name {name[:100]!r}. "
                "Add the name to DOA_ALLOWED_HOSTS, or set DOA_API_KEYS.",
            )


def _digest(key: bytes) -> str:
    return hashlib.sha256(b"offgrid-doa key\0" + key).hexdigest()


def _host_name(host: str) -> str:
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    return name.lower()


@lru_cache(maxsize=16)
def _is_private(name: str) -> bool:
    """An address, or a name that nobody can register in the public DNS."""
    if "." not in name or name.removesuffix(".").endswith(_PRIVATE_SUFFIXES):
        return True
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name == "localhost."
    return True


def _is_cross_origin(headers: Headers) -> bool:
    # Browsers set both headers themselves. The first survives a proxy that rewrites Host,
    # but is sent only to HTTPS and loopback addresses.
    if site := headers.get(b"sec-fetch-site"):
        return site not in (b"same-origin", b"none")
    origin = headers.get(b"origin")
    if origin is None:
        return False
    return origin.lower().partition(b"://")[2] != headers.get(b"host", b"?").lower()
