"""Servers on loopback, and a Chromium page that drives one as its user would."""

import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlencode

import numpy as np
from PIL import Image

PATIENCE_MS = 180_000
NO_CHROMIUM = "Chromium is not on PATH. Install it, or name it in BOLDSCOPE_TEST_CHROMIUM."
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
    "--enable-unsafe-swiftshader",
]
_NOTE_CRASHES = """for (const type of ["error", "unhandledrejection"]) {
    addEventListener(type, ({ error, reason }) => (window.crash ??= (error ?? reason)?.stack));
}"""


def launch(playwright):
    names = (
        os.environ.get("BOLDSCOPE_TEST_CHROMIUM", "chromium"),
        "chromium-browser",
        "google-chrome",
    )
    found = next(filter(None, map(shutil.which, names)), playwright.chromium.executable_path)
    assert os.path.exists(found), NO_CHROMIUM  # noqa: PTH110
    return playwright.chromium.launch(executable_path=found, args=_FLAGS)


@contextmanager
def serving(*arguments, command=(sys.executable, "-m", "boldscope.app"), cwd=None, **environment):
    """Run `boldscope` with some arguments, and give the process with its `address`."""
    words = [*command, *map(str, arguments), "--port", "0", "--no-browser"]
    env = os.environ | {name: str(value) for name, value in environment.items()}
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=env, cwd=cwd) as process:
        try:
            announced = re.search(r"http://\S+", process.stdout.readline())
            assert announced, "the server did not start"
            process.address = announced[0]
            yield process
        finally:
            process.terminate()


class Dashboard:
    """One tab. `faults` collects console errors and requests that leave the server."""

    def __init__(self, browser, address, size=(1440, 900)):
        self.address, self.faults, self.requests = address, [], []
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]})
        self.context.set_default_timeout(PATIENCE_MS)
        self.context.add_init_script(_NOTE_CRASHES)
        self.page = self.context.new_page()
        self.page.on("console", lambda note: note.type == "error" and self.faults.append(note.text))
        self.page.on("pageerror", lambda error: self.faults.append(error.stack))
        self.page.on("request", self._note)

    def _note(self, request):
        if not request.url.endswith("/icon.svg"):  # Chromium asks again whenever the URL changes
            self.requests.append(request.url)
        if not request.url.startswith((self.address, "data:", "blob:")):
            self.faults.append(f"request to {request.url}")

    def open(self, wait=True, **settings):
        self.page.goto(f"{self.address}?{urlencode(settings)}")
        self.page.wait_for_function("() => window.crash || document.body.dataset.state")
        return self.settle() if wait else self

    def settle(self):
        """Wait until nothing is asked, computed or left to draw, for several frames on end."""
        self.page.evaluate("() => { window.quietFrames = 0; }")
        self.page.wait_for_function("""() => {
            if (window.crash) throw new Error(window.crash);
            const drawn = document.getElementById("scene-host")?.ariaBusy === "false";
            const quiet = document.body.dataset.state === "settled" && drawn;
            window.quietFrames = quiet ? window.quietFrames + 1 : 0;
            return window.quietFrames > 5;
        }""")
        return self

    def script(self, module, expression, argument=None):
        """Evaluate an expression in which `m` is one of the page's modules and `a` the argument."""
        load = f"const m = await import(new URL('assets/{module}.js', location.href));"
        return self.page.evaluate(f"async (a) => {{ {load} return {expression}; }}", argument)

    @property
    def view(self):
        return self.script("core/view", "m.view")

    def set(self, **settings):
        self.script("core/view", "m.update(a)", settings)
        return self.settle()

    def click(self, selector, **options):
        self.page.locator(selector).locator("visible=true").first.click(**options)
        return self.settle()

    def choose(self, setting, option):
        """Pick an option from a setting's list."""
        self.page.locator(f"[data-control={setting}] input:visible").click()
        self.page.get_by_role("option", name=option, exact=True).click()
        return self.settle()

    def text(self, selector):
        return self.page.locator(selector).first.evaluate("(e) => e.innerText ?? e.textContent")

    def plot(self, card):
        """Give a card's traces, with plain lists for `x` and `y`."""
        return self.page.evaluate(
            """(card) => document.querySelector(`#${card} .js-plotly-plot`)._fullData.map(
                ({ name, x, y }) => ({ name, x: [...(x ?? [])], y: [...(y ?? [])] }))""",
            card,
        )

    def rows(self, table):
        script = "(id) => dash_ag_grid.getApi(id).getGridOption('rowData')"
        return self.page.evaluate(script, f"{table}-table")

    def pixels(self, selector):
        """Give an element as it is on the screen: rows × columns × RGB."""
        box = self.page.locator(selector).first.bounding_box()
        picture = Image.open(io.BytesIO(self.page.screenshot(clip=box)))
        return np.asarray(picture.convert("RGB")).astype(int)

    def close(self):
        if not self.page.is_closed():
            self.context.close()
