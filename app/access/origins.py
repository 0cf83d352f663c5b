"""Where a request comes from: its machine, the name that it used, and the page that sent it."""

import socket
from ipaddress import IPv6Address, ip_address
from urllib.parse import urlsplit

from flask import request

from boldscope.app.settings import Settings, is_loopback


def is_known_host(settings: Settings) -> bool:
    """Check the Host header, so that a foreign site cannot point its own name at this server."""
    try:
        name = urlsplit(f"//{request.host}").hostname or ""
    except ValueError:
        return False
    if settings.is_personal:
        return is_loopback(name)
    own = "localhost", socket.gethostname(), *settings.outside_names
    return name in map(str.lower, own) or _is_address(name)


def is_own_page(settings: Settings) -> bool:
    """Tell whether the dashboard, a followed link or a script sent it, and not another site."""
    headers = request.headers
    if (origin := headers.get("Origin")) is not None:
        own = [f"{scheme}://{request.host}".lower() for scheme in ("http", "https")]
        if settings.url:
            own.append("/".join(str(settings.url).split("/")[:3]))
        return origin.lower() in own
    is_link = request.method == "GET" and headers.get("Sec-Fetch-Mode") == "navigate"
    return is_link or headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")


def is_from_this_machine() -> bool:
    """Tell whether the viewer sits at this machine, with no proxy in between."""
    is_relayed = "X-Forwarded-For" in request.headers or "Forwarded" in request.headers
    return is_loopback(_peer()) and not is_relayed


def is_from_proxy(settings: Settings) -> bool:
    """Tell whether the connection comes from a proxy whose headers are believed."""
    peer = _peer()
    return _is_address(peer) and any(ip_address(peer) in each for each in settings.proxies)


def client_address(settings: Settings) -> str:
    """Give the viewer's address. Only the part that a trusted proxy added is believed."""
    forwarded = request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip()
    return forwarded if _is_address(forwarded) and is_from_proxy(settings) else _peer()


def _peer() -> str:
    peer = request.remote_addr or "127.0.0.1"  # a Unix socket has no address
    address = ip_address(peer) if _is_address(peer) else peer
    return str(address.ipv4_mapped or address) if isinstance(address, IPv6Address) else peer


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True
