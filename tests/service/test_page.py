"""The page and the API browser in headless Chromium, against `doa serve`."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests import harness
from tests.estimator.signals import half_waves, received

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
KEY = "page-key"
DROP = """([name, bytes]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""

pytestmark = pytest.mark.skipif(
    not (CHROMIUM and shutil.which("curl")), reason="no chromium or no curl on PATH"
)
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with harness.serve(tmp_path_factory.mktemp("page"), DOA_API_KEYS=KEY) as server:
        yield server


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def blank(browser, service):
    """A tab that fails its test on a script error, or on any request to another host."""
    faults = []

    def note(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        elsewhere = re.compile(f"^(?!{re.escape(service.url)}/)")
        context.route(elsewhere, lambda route: (faults.append(route.request.url), route.abort()))
        tab = context.new_page()
        tab.on("pageerror", faults.append)
        tab.on("console", note)
        yield tab
    assert faults == []


@pytest.fixture
def page(blank, service):
    blank.goto(service.url)
    expect(blank.locator("#estimate-error")).to_contain_text("API key")
    blank.get_by_label("Seed").fill("1")
    blank.get_by_label("API key").fill(KEY)
    blank.get_by_label("API key").blur()
    expect(blank.locator("#sources")).to_contain_text("taylor2")
    return blank


def settled(page):
    expect(page.locator("#scene")).to_have_attribute("aria-busy", "false")


def estimate(page):
    page.get_by_role("button", name="Estimate").click()
    settled(page)


def angles(page, method="taylor2"):
    cells = page.locator("#sources tr", has_text=method).locator("td:nth-child(2)")
    return [float(text) for text in cells.all_inner_texts()]


def copied_and_run(page, folder):
    page.get_by_text("The request as curl").click()
    page.get_by_role("button", name="Copy").click()
    expect(page.locator("#copy")).to_have_text("Copied")
    command = page.evaluate("navigator.clipboard.readText()")
    assert KEY not in command
    variables = harness.environment(DOA_API_KEY=KEY, no_proxy="*")
    done = subprocess.run(["sh", "-c", command], cwd=folder, env=variables, capture_output=True)
    return [source["angle_deg"] for source in json.loads(done.stdout)["sources"]]


def test_a_simulated_scene_and_its_curl_command(page, tmp_path):
    assert angles(page) == pytest.approx([-20, 10.5, 17], abs=0.5)
    assert page.locator("#spectrum [data-series=taylor2] circle").count() == 3
    assert page.locator("#spectrum [data-series=truth] polyline").count() == 3
    assert copied_and_run(page, tmp_path) == pytest.approx(angles(page), abs=0.006)


def test_methods_side_by_side_with_their_warnings_and_refusals(page):
    page.get_by_label("capon").check()
    page.get_by_label("Spacing").fill("1")
    estimate(page)
    assert len(angles(page, "bartlett")) == 3
    expect(page.locator("#warnings")).to_contain_text("capon was refused")
    expect(page.locator("#warnings")).to_contain_text("taylor2: aliasing")


def test_a_dropped_file_and_its_curl_command(page, tmp_path):
    name = 'it\'s "a"; $(b),.npy'
    np.save(tmp_path / name, received(half_waves(16), [0.5], snapshots=20))
    page.evaluate(DROP, [name, list((tmp_path / name).read_bytes())])
    settled(page)
    assert angles(page) == pytest.approx([30], abs=0.05)
    assert copied_and_run(page, tmp_path) == pytest.approx([30], abs=0.05)


def test_a_users_text_stays_text(page):
    page.evaluate(DROP, ["<img src=x>.npy", list(b"not an array")])
    expect(page.locator("#warnings")).to_contain_text("<img src=x>")
    page.get_by_label("Simulate a scene").check()
    page.get_by_label("Angles").fill("<b>5")
    estimate(page)
    expect(page.locator("#estimate-error")).to_have_text("angles: “<b>5” is not a number.")
    assert page.locator("main img, main b, #sources tr").count() == 0


def test_a_study_shows_its_curves_and_saves_them(page):
    page.get_by_label("Trials a point").fill("20")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#standing")).to_have_text("succeeded: 140 of 140 trials")
    assert page.locator("#curves [data-series=taylor2] circle").count() == 7
    with page.expect_download() as download:
        page.get_by_role("button", name="Save CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 15


def test_a_running_study_shows_progress_and_can_be_cancelled(page):
    page.get_by_label("Experiment").select_option("paper-snr")
    page.get_by_label("Trials a point").fill("1000000")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#curves [data-series=lasso] circle").first).to_be_visible()
    expect(page.locator("#standing")).to_contain_text("running")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#standing")).to_contain_text("cancelled")


def test_nothing_overflows_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    estimate(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_api_browser_runs_an_example_with_no_internet(blank, service):
    blank.goto(f"{service.url}/docs#/operations/healthz")
    expect(blank.get_by_text("/v1/estimate/batch").first).to_be_visible()
    blank.get_by_role("button", name="Try it out").click()
    blank.get_by_role("button", name="Execute").click()
    expect(blank.locator(".live-responses-table")).to_contain_text('"ok"')
