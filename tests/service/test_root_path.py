"""The service under a proxy's path prefix."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright
from pydantic import ValidationError

from service.settings import Settings
from tests import harness
from tests.queue_harness import RedisServer, study
from tests.service.page_driver import CHROMIUM, QUIET

ROOT = "/radar/doa"
KEY = {"Authorization": "Bearer key"}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefixed")
    with RedisServer(folder) as redis:
        variables = {"DOA_REDIS_URL": redis.url, "DOA_API_KEYS": "key"}
        with harness.serve(folder, "--root-path", f"{ROOT}/", **variables) as server:
            yield server


@pytest.fixture(scope="module", params=["strips the prefix", "passes it on"])
def proxy(request, service):
    """The address of a proxy that publishes the service under ROOT, and nothing else."""

    class Forward(BaseHTTPRequestHandler):
        def forward(self):
            if not self.path.startswith(ROOT):
                return self.send_error(404)
            path = self.path.removeprefix(ROOT if "strips" in request.param else "") or "/"
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            headers = {name: text for name, text in self.headers.items() if name != "Host"}
            reply = service.client.request(self.command, path, headers=headers, content=body)
            self.send_response_only(reply.status_code)
            for header in reply.headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(reply.content)

        do_GET = do_POST = forward  # noqa: N815

    with ThreadingHTTPServer(("127.0.0.1", 0), Forward) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}{ROOT}"
        server.shutdown()


@pytest.mark.slow
def test_locations_lead_back_through_the_proxy_and_keys_are_still_needed(proxy):
    with httpx.Client(trust_env=False, timeout=60) as client:
        accepted = client.post(f"{proxy}/v1/studies", json=study(5), headers=KEY)
        address = accepted.url.join(accepted.headers["Location"])
        assert address == f"{proxy}/v1/jobs/{accepted.json()['id']}"
        assert client.get(address, headers=KEY).json()["state"] == "queued"
        assert client.get(address).status_code == 401
        moved = client.get(f"{proxy}/v1/jobs/?limit=1", headers=KEY)
        assert moved.next_request.url == f"{proxy}/v1/jobs?limit=1"


@pytest.mark.slow
@pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH")
def test_the_page_and_the_api_browser_stay_under_the_prefix(proxy):
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page()
        asked = []
        tab.on("request", lambda request: asked.append(request.url))
        # With no slash at the end, a relative address would lead out of the prefix.
        with tab.expect_response(f"{proxy}/v1/**"):
            tab.goto(proxy)
        tab.goto(f"{proxy}/docs#/operations/healthz")
        tab.get_by_role("button", name="Try it out").click()
        tab.get_by_role("button", name="Execute").click()
        expect(tab.locator(".live-responses-table")).to_contain_text('"ok"')
    assert [url for url in asked if url.startswith("http") and not url.startswith(proxy)] == []


@pytest.mark.parametrize("path", ["https://example.com/doa", "/a b", "/a/../b", '/"><', "/v1"])
def test_what_is_no_usable_prefix_is_refused(path):
    with pytest.raises(ValidationError, match="root_path"):
        Settings(root_path=path)
