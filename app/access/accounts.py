"""Names and passwords: one password for all, or a file of users with hashed passwords."""

import hmac
import os
import re
from functools import cache
from pathlib import Path

from werkzeug.security import check_password_hash, generate_password_hash

from boldscope.app.settings import Settings
from boldscope.compute.errors import InputError

SHORTEST_PASSWORD = 8
_LONGEST_NAME = 100
_HASH = re.compile(r"(scrypt(:\d+){3}|pbkdf2:sha(256|512):\d+)\$\w+\$[0-9a-f]+")


def is_name(name: str) -> bool:
    """Tell whether a name can stand in the users file, the log and saved work."""
    is_plain = name.isprintable() and ":" not in name and not name.startswith("#")
    return is_plain and 0 < len(name) <= _LONGEST_NAME and name == name.strip()


def credential(settings: Settings, name: str) -> str | None:
    """Give what a name's password is checked against, if that name may sign in."""
    if settings.users:
        return read_users(settings.users).get(name)
    return settings.password.get_secret_value() if settings.password else None


def is_password(settings: Settings, name: str, password: str) -> bool:
    """Check a password, taking as long for a name that is unknown."""
    known = credential(settings, name)
    if settings.users:
        return check_password_hash(known or _decoy(), password) and known is not None
    return known is not None and hmac.compare_digest(known.encode(), password.encode())


def read_users(path: Path) -> dict[str, str]:
    """Read lines of ``name:hash``. Blank lines and those that start with ``#`` are passed over."""
    users = {}
    for number, line in enumerate(_lines(path), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            name, _, hashed = (part.strip() for part in line.partition(":"))
            if not (is_name(name) and _HASH.fullmatch(hashed)) or name in users:
                raise InputError(
                    f"{path}, line {number}: this is not a new name with a hashed password. "
                    "Delete the line, and add the user with `boldscope user NAME`."
                )
            users[name] = hashed
    return users


def set_user(path: Path, name: str, password: str | None) -> None:
    """Add a user, change their password or, given None, remove them."""
    users = read_users(path) if path.exists() else {}
    if not is_name(name):
        raise InputError(f"{name!r} cannot be a user's name. Give a short one without : or #.")
    if password is None and name not in users:
        raise InputError(f'{path} has no user "{name}". It has: {", ".join(users) or "none"}.')
    if password is not None and len(password) < SHORTEST_PASSWORD:
        raise InputError(f"The password is too short. Give {SHORTEST_PASSWORD} characters or more.")
    before = _lines(path) if path.exists() else []
    lines = [line for line in before if line.partition(":")[0].strip() != name]
    if password is not None:
        lines.append(f"{name}:{generate_password_hash(password)}")
    try:
        _replace(path.resolve(), "".join(f"{line}\n" for line in lines))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its folder's permissions.") from error


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(encoding="utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", "it is not UTF-8 text")
        raise InputError(
            f"{path}: the users file cannot be read ({cause}). Make it with `boldscope user NAME`."
        ) from error


def _replace(path: Path, text: str) -> None:
    """Swap the file whole, as the server reads it at any time, and keep who may read it."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    partial.touch(0o600)
    try:
        if path.exists() and os.name == "posix":
            before = path.stat()
            os.chown(partial, before.st_uid, before.st_gid)
            partial.chmod(before.st_mode)
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@cache
def _decoy() -> str:
    return generate_password_hash("")
