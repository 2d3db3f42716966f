"""Which Redis addresses we take. redis-py alone reads them, for the store and for Celery.

An address means what it means to redis-py, so that an upgrade never moves a service to another
database. It is refused only where no connection could be made as it asks.
"""

import logging
import math
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import SplitResult, parse_qsl, unquote, urlencode, urlsplit

_FORMS = "Give redis://host:port/0, rediss://… or unix:///path/to/socket"
_ESCAPES = "In a password, write / ? # and @ as %2F, %3F, %23 and %40"

logger = logging.getLogger(__name__)


def _is_whole(text: str) -> bool:
    try:
        return int(text) >= 0
    except ValueError:
        return False


def _is_seconds(text: str) -> bool:
    try:
        return 0 < float(text) < math.inf
    except ValueError:
        return False


_Rule = tuple[Callable[[str], object], str]
_ANY: _Rule = bool, "some text"
_WHOLE: _Rule = _is_whole, "a whole number"
_SECONDS: _Rule = _is_seconds, "a positive number of seconds"
_VERIFYING = re.compile("(cert_)?(required|optional|none)", re.IGNORECASE)
_TLS_FILES = ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile")
_TLS_OTHERS = (
    *("ssl_check_hostname", "ssl_ca_data", "ssl_password", "ssl_ciphers"),
    *("ssl_include_verify_flags", "ssl_exclude_verify_flags"),
)
# These say where to connect and how safely, so one that is wrong cannot just be left out.
_ESSENTIAL: dict[str, _Rule] = {
    "db": _WHOLE,
    "port": _WHOLE,
    "ssl_cert_reqs": (_VERIFYING.fullmatch, "required, optional or none"),
    "ssl_min_version": (re.compile("-?[0-9]+").fullmatch, "771 for TLS 1.2, or 772 for TLS 1.3"),
    **dict.fromkeys(("username", "password", *_TLS_FILES, *_TLS_OTHERS), _ANY),
}
_TUNING: dict[str, _Rule] = {
    "client_name": (re.compile("[!-~]+").fullmatch, "a name with no spaces"),
    "socket_timeout": _SECONDS,
    "socket_connect_timeout": _SECONDS,
    "socket_keepalive": _ANY,
    "retry_on_timeout": _ANY,
    "health_check_interval": _WHOLE,
}
_TCP_ONLY = ("port", "socket_keepalive")


def checked(url: str) -> str:
    """The address in redis-py's spelling. Parts with no effect are left out, and logged.

    Neither a ValueError nor the log quotes the address, as it may hold a password.
    """
    parts = _split(url.lstrip())
    options = _options(parts)
    if parts.fragment:
        _ignore("what follows #", _ESCAPES)
    if parts.scheme == "unix":
        place = _socket(parts)
    else:
        place = parts.netloc + _database_path(parts.path, options.get("db"))
    for name in _TLS_FILES:
        if name in options and not Path(options[name]).exists():
            logger.warning("DOA_REDIS_URL: The option %s names a path that does not exist", name)
    return f"{parts.scheme}://{place}?{urlencode(options)}".removesuffix("?")


def _split(url: str) -> SplitResult:
    try:
        parts = urlsplit(url)
        if not (parts.path or parts.query):
            parts = urlsplit(url.rstrip())
        is_remote = parts.scheme in ("redis", "rediss") and parts.hostname and parts.port != 0
    except ValueError:
        raise ValueError(f"{_FORMS}. {_ESCAPES}") from None
    if not (is_remote or (parts.scheme == "unix" and parts.path.startswith("/"))):
        raise ValueError(f"{_FORMS}. {_ESCAPES}")
    return parts


def _socket(parts: SplitResult) -> str:
    """With its user and password, and without a host."""
    user, at, _ = parts.netloc.rpartition("@")
    if parts.hostname not in (None, "localhost", "127.0.0.1", "::1"):
        _ignore("the host", "A socket's whole path follows three slashes: unix:///path/to/socket")
    path = parts.path if Path(unquote(parts.path)).exists() else parts.path.rstrip()
    return user + at + path


def _database_path(path: str, option: str | None) -> str:
    number = unquote(path).replace("/", "").strip()
    if number and not _is_whole(number):
        _ignore("the path", f"It should be the database's number, as in /0. {_ESCAPES}")
    elif number and option is None:
        return f"/{int(number)}"
    elif number and option is not None and int(number) != int(option):
        _ignore("the path", "The option db names another database")
    return ""


def _options(parts: SplitResult) -> dict[str, str]:
    in_front = {"username": parts.username, "password": parts.password}
    if parts.scheme != "unix":
        in_front["port"] = str(parts.port or "")
    options: dict[str, str] = {}
    for name, given in parse_qsl(parts.query):
        # A space may belong to a user or a password.
        value = given if name in ("username", "password", "ssl_password") else given.strip()
        if name in options or in_front.get(name):
            _ignore(f"the option {name}", "It was given before")
        elif value and _has_effect(name, value, parts.scheme):
            options[name] = value
    if "ssl_cert_reqs" in options:
        options["ssl_cert_reqs"] = options["ssl_cert_reqs"].lower().removeprefix("cert_")
    return options


def _has_effect(name: str, value: str, scheme: str) -> bool:
    # What does not look like an option's name may be a piece of a password.
    option = f"option {name}" if re.fullmatch("[a-z_]+", name) else "unknown option"
    rule = _ESSENTIAL.get(name) or _TUNING.get(name)
    if name.startswith(("ssl", "tls")) and scheme != "rediss":
        raise ValueError(f"The {option} needs an address that starts with rediss://")
    if name.startswith(("ssl", "tls")) and rule is None:
        known = ", ".join(one for one in _ESSENTIAL if one.startswith("ssl"))
        raise ValueError(f"The address has an unknown option for TLS. It may have {known}")
    if rule is None:
        _ignore(f"the {option}", "The service has no use for it")
    elif name in _TCP_ONLY and scheme == "unix":
        _ignore(f"the {option}", "It is for TCP")
    elif rule[0](value):
        return True
    elif name in _ESSENTIAL:
        raise ValueError(f"The {option} must be {rule[1]}")
    else:
        _ignore(f"the {option}", f"It must be {rule[1]}")
    return False


def _ignore(what: str, why: str) -> None:
    logger.warning("DOA_REDIS_URL: Ignoring %s. %s", what, why)
