"""The live page in headless Chromium, while frames arrive."""

import re
import socket
from contextlib import contextmanager

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from pytest import approx

from tests import harness
from tests.estimator.files.capture import recordings as ti
from tests.service.live.support import DOA, live, write_paired_wav
from tests.service.page_driver import CHROMIUM, KEY, LEAN, QUIET, Page

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH")]
BOARD = ("profile.cfg", "--preset", "iwr6843isk")
RING = ("--preset", "krakensdr250", "--elevation-view-deg", "0,0")
expect.set_options(timeout=30_000)


@contextmanager
def page_of(folder, *words, **variables):
    """The page, and the `doa live` that serves it. The page may raise no error."""
    port, faults = harness.free_port(), []
    with (
        live(folder, *words, "--port", port, **variables) as run,
        sync_playwright() as playwright,
    ):
        run.wait_for("The live page is at")
        tab = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET + LEAN).new_page()
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda said: "Security" in said.text and faults.append(said.text))
        tab.goto(f"http://127.0.0.1:{port}")
        yield Page(tab), run
    assert faults == []


@contextmanager
def watching(folder, scheme, flags, emulated=(), **variables):
    """The same, with an emulator as the source."""
    address = f"{scheme}://127.0.0.1:{harness.free_port()}"
    emulator = [*DOA, "emulate", address, *emulated]
    with (
        page_of(folder, address, *flags, **variables) as page_and_run,
        harness.background(emulator, folder / "emulator.log", folder, PYTHONPATH=harness.ROOT),
    ):
        yield page_and_run


def passes(page, frame):
    harness.wait_until(lambda: int(page.figure("Frame")) > frame, f"frame {frame}")


def test_a_radar_is_followed_paused_and_turned_while_another_viewer_reads_nothing(folder):
    (folder / "adc.bin").write_bytes(ti.recorded(ti.cubes(4)) * 300)
    with watching(folder, "udp", BOARD, ("adc.bin", *BOARD)) as (page, run):
        url = httpx.URL(page.tab.url)
        with socket.create_connection((url.host, url.port)) as stalled:
            stalled.sendall(b"GET /v1/live HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200)
            passes(page, 20)
            passes(page, int(page.figure("Frame")) + 10)
        expect(page.chart("range-azimuth")).to_contain_text("Azimuth")
        expect(page.tab.locator("#status")).to_contain_text(re.compile(r"a second, delay \d+ ms"))

        page.press("Pause")
        run.wait_for_lines(len(run.lines()) + 10)
        held = int(page.figure("Frame"))
        above = page.trace("above", name="points")
        assert np.hypot(above["x"], above["y"]) == approx([0.9, 2.1, 3.0], rel=0.05)
        assert len(page.trace("above", name="trails")["x"]) > 10
        canvas = page.chart("space").locator("canvas")
        before = canvas.evaluate("(canvas) => canvas.toDataURL()")
        canvas.press("ArrowLeft")
        assert canvas.evaluate("(canvas) => canvas.toDataURL()") != before
        run.wait_for_lines(len(run.lines()) + 5)
        assert int(page.figure("Frame")) == held
        page.press("Play")
        passes(page, held + 10)

        page.tab.set_viewport_size({"width": 360, "height": 700})
        page.tab.wait_for_function("() => document.documentElement.scrollWidth === 360")
        assert not any("range_doppler" in line for line in run.lines())
        for headers in ({"Host": "evil.example"}, {"Origin": "http://evil.example"}):
            refusal = httpx.get(url.join("v1/live"), headers=headers, trust_env=False)
            assert (refusal.status_code, refusal.json()["status"]) == (403, 403)
        run.process.terminate()
        expect(page.tab.locator("#status")).to_contain_text("has stopped")


def test_a_ring_has_bearing_against_time_for_the_holder_of_a_key(folder):
    with watching(folder, "tcp", RING, DOA_API_KEYS=KEY) as (page, _):
        expect(page.tab.locator("#status")).to_contain_text("API key")
        page.tab.fill("#key", KEY)
        passes(page, 25)
        drawn = page.trace("bearings", name="sources")
        assert np.median(np.diff(drawn["y"])) == approx(-1, abs=0.2)
        assert (np.diff(drawn["x"]) >= 0).all()


def test_the_warnings_about_a_played_wav_are_shown(folder):
    with page_of(folder, *write_paired_wav(folder, 120)) as (page, _):
        expect(page.tab.locator(".notes")).to_contain_text("read as I, Q")
