"""Lets a panel or a feed show the group where it otherwise shows one subject."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from boldscope.app.page import Page

Draw = Callable[[Page], Any]

_FOR_GROUP: dict[str, Draw] = {}


def for_group(name: str) -> Callable[[Draw], Draw]:
    """Register what draws the panel or feed of that name while the view's scope is the group."""

    def register(draw: Draw) -> Draw:
        _FOR_GROUP[name] = draw
        return draw

    return register


def scoped(name: str, draw: Draw) -> Draw:
    """Give the function that draws for whichever scope a page has."""

    @wraps(draw)
    def either(page: Page) -> Any:
        is_replaced = name in _FOR_GROUP and page.view.scope == "group"
        return (_FOR_GROUP[name] if is_replaced else draw)(page)

    return either
