"""How a long analysis tells its caller where it is."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[float, str], None]
"""Called with the share done, from 0 to 1, and a few words on the current step."""


def silent(fraction: float, step: str) -> None:
    """Discard a progress report."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """Let a sub-task report from 0 to 1 while it fills ``start`` to ``end`` of the whole."""
    return lambda fraction, step: progress(start + fraction * (end - start), step)
