"""The name under which a viewer's work is saved."""

import getpass

from flask import g, has_request_context


def current_user() -> str:
    """Give the signed-in name or, where there is no sign-in, the local account's name."""
    if has_request_context() and (name := g.get("user")):
        return str(name)
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container may run under a number that has no account
        return "local"
