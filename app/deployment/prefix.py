"""Serves the dashboard under a path, whether or not the proxy strips that path."""

from collections.abc import Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment


def under_prefix(application: WSGIApplication, prefix: str) -> Any:
    """Wrap an application so that its routes and redirects start at ``prefix``."""

    def moved(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("SCRIPT_NAME", "") + environ.get("PATH_INFO", "")
        if f"{path}/".startswith(f"{prefix}/"):
            path = path.removeprefix(prefix)
        environ.update(SCRIPT_NAME=prefix, PATH_INFO=path)
        return application(environ, start_response)

    return moved
