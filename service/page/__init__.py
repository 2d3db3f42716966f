"""The page at / and the API browser at /docs. Neither loads anything from another host.

Both use relative addresses only, so that they work under a proxy's path prefix.
"""

from html import escape
from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles

_STATIC = Path(__file__).parent / "static"
_PAGES = {"/": "index.html", "/docs": "docs.html"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; "
    "base-uri 'self'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
}


def install(app: FastAPI) -> None:
    for path, name in _PAGES.items():

        async def page(request: Request, path: str = path, name: str = name) -> HTMLResponse:
            text = (_STATIC / name).read_text(encoding="utf-8")
            if root := request.scope.get("root_path"):
                # A proxy may serve the page at /doa as well as at /doa/.
                text = text.replace("<head>", f'<head><base href="{escape(root + path)}">', 1)
            return HTMLResponse(text, headers=_HEADERS)

        app.add_route(path, page, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.mount("/swagger", StaticFiles(directory=str(files("fastapi_offline") / "static")))
