"""Works the page in Chromium as a user does, and reads what it shows."""

import json
import shutil
import subprocess

from playwright.sync_api import expect

from tests import harness

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# An emulated graphics card and the browser's own toolbar would take a fifth of the tests' time.
# This list of features replaces Playwright's, so it has those that use the network too.
LEAN = [
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,WebUIReloadButton,"
    "PreloadTopChromeWebUI,AutofillServerCommunication,OptimizationHints,Translate,MediaRouter,"
    "DialMediaRouteProvider,HttpsUpgrades,PaintHolding",
]
KEY = "page-key"
_DROP = """(files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, hex] of files) {
    const bytes = Uint8Array.from(hex.match(/../g), (pair) => parseInt(pair, 16));
    dataTransfer.items.add(new File([bytes], name));
  }
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
_FILL = """(values) => Object.entries(values).forEach(([name, value]) => {
  const input = [...document.getElementsByName(name)].find((one) => !one.closest("[hidden]"));
  input.value = value;
  for (const type of ["input", "change"]) input.dispatchEvent(new Event(type, { bubbles: true }));
})"""
_TRACE = """([key, wanted]) => JSON.stringify(
  document.querySelector(`section:not([hidden]) [data-chart=${key}] .chart`).data
    .find((trace) => Object.entries(wanted).every(([name, value]) => trace[name] === value)))"""
_CELLS = "(table) => [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent))"


class Page:
    def __init__(self, tab):
        self.tab = tab
        self.results = tab.locator("#results > section:not([hidden])")
        self.problem = self.results.locator(".problem")

    def reset(self):
        """Far quicker than loading Plotly again. It ends on a view that runs nothing unasked."""
        self.tab.evaluate(
            "document.querySelector('[data-view=study]').click();"
            "document.querySelector('[type=reset]').click(); new Promise(setTimeout)"
        )

    def press(self, name):
        self.tab.locator(f"button:text-is('{name}'):visible").last.dispatch_event("click")

    def fill(self, **groups):
        """`scenario={"snr_db": 30}` fills scenario.snr_db. A field that is hidden fails."""
        values = {}
        for group, given in groups.items():
            is_group = isinstance(given, dict)
            values |= {f"{group}.{k}": v for k, v in given.items()} if is_group else {group: given}
        self.tab.evaluate(_FILL, values)

    def open(self, view):
        self.tab.locator(f"nav [data-view={view}]").dispatch_event("click")

    def settle(self):
        expect(self.results).to_have_attribute("aria-busy", "false")

    def run(self):
        self.tab.locator("#run").dispatch_event("click")
        self.settle()

    def estimate(self, seed=1, **groups):
        """Fills the form before opening this view, where each change would run an estimate."""
        self.fill(**groups)
        self.tab.evaluate("(seed) => { form.elements['scenario.seed'].value = seed; }", seed)
        self.open("estimate")
        self.settle()

    def drop(self, files):
        with self.tab.expect_response("**/v1/**"):
            self.tab.evaluate(_DROP, [[name, data.hex()] for name, data in files.items()])
        self.settle()

    def chart(self, key):
        return self.results.locator(f"[data-chart={key}] .chart")

    def trace(self, key, **wanted):
        """The first of a chart's traces that has these attributes."""
        return json.loads(self.tab.evaluate(_TRACE, [key, wanted]))

    def column(self, heading, method=None, table="Sources"):
        head, *rows = self.results.locator(f"table[aria-label={table}]").evaluate(_CELLS)
        cells = [row[head.index(heading)] for row in rows if method in (None, row[0])]
        return [float(cell.replace("−", "-")) for cell in cells]

    def figure(self, name):
        return self.results.locator(f"dt:text-is('{name}') + dd").inner_text()

    def saved(self, button):
        with self.tab.expect_download() as download:
            self.press(button)
        return download.value.path().read_text()

    def copied_and_run(self, folder):
        """The angles that the page's curl command gives."""
        self.results.locator("summary").dispatch_event("click")
        self.press("Copy")
        expect(self.results.locator("details button")).to_have_text("Copied")
        command = self.tab.evaluate("navigator.clipboard.readText()")
        assert KEY not in command
        variables = harness.environment(DOA_API_KEY=KEY, no_proxy="*")
        done = subprocess.run(["sh", "-c", command], cwd=folder, env=variables, capture_output=True)
        return [source["angle_deg"] for source in json.loads(done.stdout)["sources"]]
