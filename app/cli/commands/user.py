"""``boldscope user``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, prompt

from boldscope.compute.errors import InputError


def user(
    name: Annotated[str, Argument(help="The name to sign in with.")],
    file: Annotated[Path | None, Option(help="The users file. Default: BOLDSCOPE_USERS.")] = None,
    remove: Annotated[bool, Option("--remove", help="Remove the user.")] = False,
) -> None:
    """Add a user to a lab's server, or change their password. It takes effect at once."""
    from boldscope.app.access.accounts import set_user
    from boldscope.app.settings import Settings

    path = file or Settings.load().users
    if path is None:
        raise InputError("There is no users file. Name one with --file or BOLDSCOPE_USERS.")
    password = None if remove else prompt("Password", hide_input=True, confirmation_prompt=True)
    set_user(path, name, password)
    print(f"{path}: {name} {'was removed' if remove else 'can sign in'}.")
