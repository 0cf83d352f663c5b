"""Refuses to start a server that strangers could use."""

from collections.abc import Iterable

import psutil

from boldscope.app.access.accounts import read_users
from boldscope.app.settings import Settings, is_loopback
from boldscope.compute.errors import InputError

HOW_TO_SHARE = (
    "Set BOLDSCOPE_PASSWORD, BOLDSCOPE_USERS or BOLDSCOPE_USER_HEADER; or, to let in anyone who "
    "can reach it, BOLDSCOPE_ALLOW_ANONYMOUS=1."
)


def require_safe_settings(settings: Settings, bound_to: Iterable[str] = ()) -> None:
    """Refuse a sign-in that cannot work, or none at all on an address beyond loopback."""
    ways = [name for name in ("password", "users", "user_header") if getattr(settings, name)]
    if len(ways) > 1:
        names = " and ".join(f"BOLDSCOPE_{name.upper()}" for name in ways)
        raise InputError(f"{names} are different ways to sign in. Set only one.")
    if settings.user_header and not settings.proxy_secret:
        raise InputError(
            "BOLDSCOPE_USER_HEADER needs BOLDSCOPE_PROXY_SECRET, or anyone with an account on "
            "this machine could send that header. Have the proxy send the same secret in "
            "X-Proxy-Secret."
        )
    if settings.users:
        read_users(settings.users)
    outside = [*(host for host in bound_to if not is_loopback(host)), *settings.outside_names]
    if outside and not (ways or settings.allow_anonymous):
        raise InputError(
            f"At {outside[0] or 'every address'}, other machines could see your data without "
            f"signing in. {HOW_TO_SHARE}"
        )


def listening_hosts() -> list[str]:
    """List the addresses on which this process listens, whoever opened them."""
    sockets = psutil.Process().net_connections("tcp")
    return [each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN]
