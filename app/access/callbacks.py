"""Bounds what a page may send to Dash's callbacks, before Dash reads it."""

from dash import Dash
from flask import abort, request

_LARGEST_BYTES = 8 << 20


def check_callback(app: Dash) -> None:
    """Refuse a body that is too large, compressed, or no callback at all."""
    if request.method != "POST" or request.path != "/_dash-update-component":
        return
    request.max_content_length = _LARGEST_BYTES
    if request.content_encoding:  # Dash would inflate it beyond that bound
        abort(415)
    body = request.get_json()
    if not (isinstance(body, dict) and str(body.get("output")) in app.callback_map):
        abort(400)
