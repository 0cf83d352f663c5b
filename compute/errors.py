"""The one error that is the user's to fix."""

from collections.abc import Collection


class InputError(ValueError):
    """A file or a setting cannot be used. The message names it, the cause and the remedy."""


def require_choice(name: str, value: object, allowed: Collection[object]) -> None:
    """Refuse a setting that is not among the allowed ones."""
    if value not in allowed:
        choices = ", ".join(repr(choice) for choice in allowed)
        raise InputError(f"{name} is {value!r}; choose one of {choices}.")


def require_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a setting outside ``[low, high]``, NaN included."""
    if not low <= value <= high:
        raise InputError(f"{name} is {value:g}; give a value from {low:g} to {high:g}.")
