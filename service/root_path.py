"""Serving under a proxy's path prefix, whether the proxy strips that prefix or passes it on."""

from urllib.parse import urlsplit

from starlette.types import Scope


def mounted(scope: Scope, root: str) -> Scope:
    """The scope as ASGI wants it under a prefix: `root_path` is set, and `path` starts with it."""
    path = scope["path"]
    if path == root:
        path += "/"
    elif not path.startswith(f"{root}/"):
        path = root + path
    return {**scope, "root_path": root, "path": path}


def without_origin(location: bytes) -> bytes:
    """The framework's redirects name the scheme and host that the proxy used, not the caller."""
    return urlsplit(location)._replace(scheme=b"", netloc=b"").geturl()
