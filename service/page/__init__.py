"""The page at / and the API browser at /docs. Neither loads anything from another host.

Both use relative addresses only, so that they work under a proxy's path prefix.
"""

from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles

_STATIC = Path(__file__).parent / "static"
_PAGES = {"/": "index.html", "/docs": "docs.html"}
# Plotly writes only two styles inline, and they are allowed by their hashes: an empty one, which it
# then fills by script, and the `image-rendering` that keeps a map's cells sharp.
_EMPTY = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_SHARP = "'sha256-AR/cKIZjWPcPmBUPDA6oti9XBiTbJvz0Cro2J1VzzS8='"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; "
    f"style-src 'self' 'unsafe-hashes' {_EMPTY} {_SHARP}; "
    "img-src 'self' data: blob:; base-uri 'self'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
}


class _Revalidated(StaticFiles):
    """Has browsers check each file, so that an upgrade never mixes two versions' modules."""

    def file_response(self, *arguments: Any, **keywords: Any) -> Response:
        response = super().file_response(*arguments, **keywords)
        response.headers["Cache-Control"] = "no-cache"
        return response


def install(app: FastAPI) -> None:
    install_pages(app, _PAGES)
    app.mount("/swagger", _Revalidated(packages=[("fastapi_offline", "static")]))


def install_pages(app: FastAPI, pages: Mapping[str, str]) -> None:
    """`pages` gives the file of each path."""
    for path, name in pages.items():

        async def page(request: Request, path: str = path, name: str = name) -> HTMLResponse:
            text = (_STATIC / name).read_text(encoding="utf-8")
            if root := request.scope.get("root_path"):
                # A proxy may serve the page at /doa as well as at /doa/.
                text = text.replace("<head>", f'<head><base href="{escape(root + path)}">', 1)
            return HTMLResponse(text, headers=_HEADERS)

        app.add_route(path, page, include_in_schema=False)
    app.mount("/static", _Revalidated(directory=_STATIC))
    # This finds the package's files without importing it.
    app.mount("/plotly", _Revalidated(packages=[("plotly", "package_data")]))
