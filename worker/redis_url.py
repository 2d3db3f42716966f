"""Which Redis addresses we take. redis-py alone reads them, for the store and for Celery."""

import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

_FORMS = "Give redis://host:port/0, rediss://… or unix:///path/to/socket"
_ESCAPES = "In a password, write / ? # and @ as %2F, %3F, %23 and %40"


def _matching(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern, re.IGNORECASE | re.DOTALL).fullmatch


_TEXT = _matching(".+"), "some text"
_WHOLE = _matching("[0-9]{1,9}"), "a whole number"
_SECONDS = _matching(r"(?=.*[1-9])[0-9]{0,6}\.?[0-9]{0,6}"), "a positive number of seconds"
_SWITCH = _matching("true|false|yes|no|1|0"), "true or false"
_PATH = (lambda text: text and Path(text).exists()), "a path that exists"
_OPTIONS: dict[str, tuple[Callable[[str], object], str]] = {
    "db": _WHOLE,
    "username": _TEXT,
    "password": _TEXT,
    "client_name": (_matching("[!-~]+"), "a name with no spaces"),
    "socket_timeout": _SECONDS,
    "socket_connect_timeout": _SECONDS,
    "socket_keepalive": _SWITCH,
    "retry_on_timeout": _SWITCH,
    "health_check_interval": _WHOLE,
    "ssl_cert_reqs": (_matching("(cert_)?(required|optional|none)"), "required, optional or none"),
    "ssl_check_hostname": _SWITCH,
    "ssl_ca_certs": _PATH,
    "ssl_ca_path": _PATH,
    "ssl_ca_data": _TEXT,
    "ssl_certfile": _PATH,
    "ssl_keyfile": _PATH,
    "ssl_password": _TEXT,
    "ssl_ciphers": _TEXT,
    "ssl_min_version": (_matching("77[12]"), "771 for TLS 1.2, or 772 for TLS 1.3"),
}


def checked(url: str) -> str:
    """The address as redis-py spells it. A ValueError never quotes it: it may hold a password."""
    try:
        parts = urlsplit(url)
        is_remote = parts.scheme in ("redis", "rediss") and parts.hostname and parts.port != 0
    except ValueError:
        raise ValueError(f"{_FORMS}. {_ESCAPES}") from None
    is_local = parts.scheme == "unix" and parts.path and not parts.hostname
    if not (is_remote or is_local) or "://" not in url or parts.fragment:
        raise ValueError(f"{_FORMS}. {_ESCAPES}")
    pairs = parse_qsl(parts.query, keep_blank_values=True)
    for name, value in pairs:
        _check_option(name, value, parts.scheme)
    options = dict(pairs)
    if len(options) < len(pairs) or (parts.password and "password" in options):
        raise ValueError("Give each option, and the password, only once")
    if is_remote and (database := parts.path.strip("/")):
        if not _WHOLE[0](database):
            raise ValueError(f"The path is the database's number, as in /0. {_ESCAPES}")
        if int(options.get("db", database)) != int(database):
            raise ValueError("The path and the option db name different databases. Keep one")
    if "ssl_cert_reqs" in options:
        options["ssl_cert_reqs"] = options["ssl_cert_reqs"].lower().removeprefix("cert_")
    return f"{parts.scheme}://{parts.netloc}{parts.path}?{urlencode(options)}".removesuffix("?")


def _check_option(name: str, value: str, scheme: str) -> None:
    if name not in _OPTIONS:
        raise ValueError(f"The address has an unknown option. It may have {', '.join(_OPTIONS)}")
    if name.startswith("ssl_") and scheme != "rediss":
        raise ValueError(f"The option {name} needs an address that starts with rediss://")
    if name == "socket_keepalive" and scheme == "unix":
        raise ValueError(f"The option {name} is for TCP. Leave it out of a unix:// address")
    is_valid, wanted = _OPTIONS[name]
    if not is_valid(value):
        raise ValueError(f"The option {name} must be {wanted}")
