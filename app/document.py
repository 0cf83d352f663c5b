"""The HTML document around the Dash application."""

from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from dash import Dash

ASSETS = Path(str(files("boldscope.assets")))

_DOCUMENT = """<!DOCTYPE html>
<html lang="en">
<head>{metas}<title>{title}</title><link rel="icon" href="assets/icon.svg">{css}</head>
<body>{app_entry}{config}{scripts}{renderer}{preloads}</body>
</html>"""


class Dashboard(Dash):
    """Dash, with the page's own document."""

    def interpolate_index(self, *_: Any, **parts: Any) -> str:
        """Fill the document with Dash's parts, which it passes by name."""
        return _DOCUMENT.format(**parts, preloads=_preloads())


@cache
def _preloads() -> str:
    """Have the modules fetched while Dash mounts the layout, and not one import after another."""
    names = sorted(path.relative_to(ASSETS).as_posix() for path in ASSETS.rglob("*.js"))
    return "".join(f'<link rel="modulepreload" href="assets/{name}">' for name in names)
