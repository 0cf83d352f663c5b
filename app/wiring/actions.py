"""Actions: the few requests that change what is saved, posted as JSON to ``actions/<name>``."""

from collections.abc import Callable
from typing import Any, TypeVar

from flask import Response, abort, jsonify, request
from pydantic import ConfigDict, ValidationError, validate_call

from boldscope.app.page import Page
from boldscope.app.wiring.answers import answer

Act = TypeVar("Act", bound=Callable[..., Any])

_LARGEST_BYTES = 1 << 16
_STRICT = ConfigDict(strict=True, arbitrary_types_allowed=True)
_NOT_READY = "This needs a result that is still being computed. Try again when it is shown."
_ACTIONS: dict[str, Callable[..., Any]] = {}


def action(name: str) -> Callable[[Act], Act]:
    """Register a function of a page and the posted fields, which must fit its annotations."""

    def register(function: Act) -> Act:
        _ACTIONS[name] = validate_call(config=_STRICT)(function)
        return function

    return register


def serve_action(name: str) -> Response:
    """Answer with the action's ``result``, or with the ``problem`` that its user is to read."""
    if name not in _ACTIONS:
        abort(404)
    request.max_content_length = _LARGEST_BYTES
    fields, is_malformed = request.get_json(), False
    if not isinstance(fields, dict):
        abort(400)

    def act(page: Page) -> Any:
        nonlocal is_malformed
        try:
            return _ACTIONS[name](page, **fields)
        except ValidationError:
            is_malformed = True

    result, report = answer(act, request.query_string.decode("latin-1"))
    if is_malformed:
        abort(400)
    if report["drawn"]:
        return jsonify(result=result)
    return jsonify(problem=report["error"] or report["empty"] or _NOT_READY)
