"""Regenerate the manual's pictures from the simulated study: ``make pictures``."""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.browser import Dashboard, launch, serving

_FOLDER = Path(__file__).with_name("pictures")
_VIEWS: dict[str, dict[str, object]] = {
    "explore": {"t": 88},
    "thresholds": {
        "workspace": "thresholds",
        "selection": "cluster:b@-28,40,-12",
        "x": -28,
        "y": 40,
        "z": -12,
        "t": 88,
    },
    "warping": {"workspace": "detect", "method": "warping", "t": 88},
    "rois": {"workspace": "rois", "selection": "roi:Right fusiform", "t": 88},
    "cohort": {"workspace": "cohort", "cohort": "test"},
}


def main() -> None:
    """Photograph each view, with a store and saved work of its own."""
    _FOLDER.mkdir(exist_ok=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(BOLDSCOPE_CACHE=f"{folder}/cache", BOLDSCOPE_WORK=f"{folder}/work") as server,
        sync_playwright() as playwright,
        launch(playwright) as browser,
    ):
        for name, settings in _VIEWS.items():
            tab = Dashboard(browser, server.address).open(**settings)
            if name == "cohort":
                tab.click("#clusters .ag-row").set(t=12).page.mouse.move(0, 0)
            picture = Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB")
            picture.save(_FOLDER / f"{name}.png", optimize=True)
            if tab.faults:
                raise SystemExit(f"{name}: {tab.faults[0]}")
            tab.close()


if __name__ == "__main__":
    main()
