"""The sign-in form, and the cookie or proxy header that says who a viewer is afterwards."""

import hmac
import logging
from importlib.resources import files
from urllib.parse import quote

from flask import current_app, make_response, redirect, render_template_string, request, session
from werkzeug import Response

from boldscope.app.access.accounts import credential, is_name, is_password
from boldscope.app.access.origins import client_address, is_from_proxy
from boldscope.app.settings import Settings
from boldscope.compute.study.ledger import Ledger
from boldscope.compute.study.store import fingerprint

_WINDOW_S = 300
_TRIES_PER_ADDRESS = 10
_TRIES_PER_ACCOUNT = 30
_LONGEST_FORM_BYTES = 4096
_log = logging.getLogger(__name__)


def signed_in_name(settings: Settings) -> str | None:
    """Give the viewer's name. A changed password or a removed user ends their sessions."""
    if settings.user_header:
        return _name_from_proxy(settings, settings.user_header)
    name = str(session.get("name", ""))
    proof = _proof(settings, name)
    return name if proof and hmac.compare_digest(proof, session.get("proof", "")) else None


def sign_in(settings: Settings, ledger: Ledger) -> Response:
    """Show the form, or check it and lead on to the address that the viewer first asked for."""
    if request.method != "POST":
        return _form(settings)
    request.max_content_length = _LONGEST_FORM_BYTES
    name, address = request.form.get("name", "").strip(), client_address(settings)
    if not is_name(name):
        return _form(settings, "Give your name, without : or #.", 400)
    limits = {
        f"tries-from-{address}": _TRIES_PER_ADDRESS,
        f"tries-as-{fingerprint(name if settings.users else '')}": _TRIES_PER_ACCOUNT,
    }
    # A try is counted before it is checked, or many at once would all get through.
    if any(ledger.add(counter, 1, _WINDOW_S) > most for counter, most in limits.items()):
        _log.warning("Sign-in from %s refused: too many tries", address)
        response = _form(settings, "Too many tries. Wait five minutes.", 429)
        response.headers["Retry-After"] = str(_WINDOW_S)
        return response
    if not is_password(settings, name, request.form.get("password", "")):
        _log.warning("Sign-in from %s failed", address)  # the name may be a mistyped password
        wrong = "name or the password" if settings.users else "password"
        return _form(settings, f"The {wrong} is wrong.", 401)
    for counter in limits:
        ledger.add(counter, -1, _WINDOW_S)
    _log.info("%s signed in from %s", name, address)
    session.clear()
    session.update(name=name, proof=_proof(settings, name))
    session.permanent = True
    onward = quote(request.args.get("next", ""), safe="/?&=%+,:@;~*!()'$").lstrip("/")
    return redirect(f"{request.script_root}/{onward}", 303)


def sign_out() -> Response:
    """Forget the viewer."""
    session.clear()
    return redirect(f"{request.script_root}/", 303)


def _name_from_proxy(settings: Settings, header: str) -> str | None:
    sent = request.headers.get("X-Proxy-Secret", "").encode("latin-1")
    secret = settings.proxy_secret and settings.proxy_secret.get_secret_value().encode()
    if not (secret and is_from_proxy(settings) and hmac.compare_digest(sent, secret)):
        return None
    name = request.headers.get(header, "").encode("latin-1").decode(errors="replace").strip()
    return name if name.isprintable() and 0 < len(name) <= 300 else None


def _proof(settings: Settings, name: str) -> str | None:
    """Tie a session to the present password. The cookie can be read, so this is keyed."""
    known = credential(settings, name)
    key = str(current_app.secret_key).encode()
    return known and hmac.new(key, f"{name}:{known}".encode(), "sha256").hexdigest()


def _form(settings: Settings, problem: str = "", status: int = 200) -> Response:
    template = (files("boldscope.app.access") / "sign_in.html").read_text(encoding="utf-8")
    name, has_users = request.form.get("name", ""), bool(settings.users)
    page = render_template_string(template, problem=problem, name=name, has_users=has_users)
    response = make_response(page, status)
    response.cache_control.no_store = True
    return response
