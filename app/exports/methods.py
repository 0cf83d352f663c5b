"""The methods paragraph: each step of what a workspace shows, and the commands that repeat it."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, TypeVar

from boldscope.app.exports.commands import Command
from boldscope.app.page import EmptyError, Page, PendingError
from boldscope.app.results import maps
from boldscope.app.wiring.feeds import feed
from boldscope.compute.errors import InputError


@dataclass(frozen=True)
class Step:
    """Sentences for a paper, with the values really used, and the commands that do the same."""

    text: str
    commands: tuple[Command, ...] = ()


Describe = Callable[[Page], Step | None]
Described = TypeVar("Described", bound=Describe)

_STEPS: list[tuple[int, tuple[str, ...], Describe]] = []
_MAP_STEPS: dict[str, Describe] = {}


def method(*workspaces: str, order: int = 50) -> Callable[[Describe], Describe]:
    """Register a step of some workspaces, or with none named of all. Lower ``order`` comes first.

    A step that does not apply gives None or raises ``EmptyError``.
    """

    def register(describe: Describe) -> Describe:
        _STEPS.append((order, workspaces, describe))
        return describe

    return register


def map_method(prefix: str) -> Callable[[Described], Described]:
    """Register how the maps whose keys start with ``prefix`` are made (see ``@offers_maps``).

    The step goes before that of thresholding, whose command reads its last command's ``result``.
    """

    def register(describe: Described) -> Described:
        _MAP_STEPS[prefix] = describe
        return describe

    return register


def map_step(page: Page) -> Step | None:
    """Say how the chosen map was made, if boldscope made it."""
    prefixes = [prefix for prefix in _MAP_STEPS if maps.chosen_key(page).startswith(prefix)]
    return _MAP_STEPS[max(prefixes, key=len)](page) if prefixes else None


@feed("methods")
def methods(page: Page) -> dict[str, Any]:
    """Give the paragraph, the commands as a script, and why any step is missing from them."""
    steps, gaps = [], []
    for _, workspaces, describe in sorted(_STEPS, key=lambda entry: entry[0]):
        if workspaces and page.view.workspace not in workspaces:
            continue
        try:
            if step := describe(page):
                steps.append(step)
        except EmptyError:
            continue
        except PendingError:
            gaps.append("Some steps are missing until their results have been computed.")
        except InputError as error:
            gaps.append(f"A step is missing. {error}")
    sentences = [step.text for step in steps]
    sentences.append(f"These steps were run in boldscope {version('boldscope')}.")
    lines = [str(command) for step in steps for command in step.commands]
    return {
        "paragraph": " ".join(dict.fromkeys(filter(None, sentences))),
        "script": "\n".join(dict.fromkeys(lines)),
        "gaps": list(dict.fromkeys(gaps)),
    }
