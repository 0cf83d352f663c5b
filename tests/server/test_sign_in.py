import re
import time
from urllib.parse import urljoin

import pytest

from boldscope.app.access import current_user
from boldscope.app.access.accounts import read_users, set_user
from boldscope.compute.errors import InputError
from support.lab import PASSWORD

BY_PROXY = {"user_header": "X-Remote-User", "proxy_secret": "between us"}


def sign_in(client, name="Ada", password=PASSWORD, at="/sign-in", **options):
    return client.post(at, data={"name": name, "password": password}, **options)


def with_whoami(server):
    """Add a route as a later feature would, knowing nothing of the gate."""
    server.add_url_rule("/whoami", "whoami", current_user, methods=["GET", "PUT"])
    return server


@pytest.mark.parametrize("way", [{"password": PASSWORD}, BY_PROXY], ids=["password", "proxy"])
def test_only_sign_in_and_the_health_check_answer_a_stranger(serve, way):
    server = with_whoami(serve(**way))
    client, answered, paths = server.test_client(), set(), set()
    for rule in server.url_map.iter_rules():
        for filling in ("1", "main.mjs", "bold", "healthz", "sign-in"):
            path = re.sub("<[^>]+>", filling, rule.rule)
            paths.add(path)
            for method in rule.methods:
                response = client.open(path, method=method)
                if response.status_code != 401 and response.location != "/sign-in":
                    answered.add(path)
    assert {"/", "/_dash-layout", "/arrays/bold", "/assets/main.mjs", "/whoami"} <= paths
    assert answered == {"/healthz"} | ({"/sign-in"} if "password" in way else set())


def test_a_link_opens_the_same_view_after_sign_in_under_a_prefix(serve):
    client = with_whoami(serve(password=PASSWORD, url="https://lab.test/mri/")).test_client()
    link = "/mri/?subject=sub-02&selection=region%3A5%7Cregion%3A6"
    lab = {"base_url": "https://lab.test"}
    form = client.get(link, **lab).location
    response = sign_in(client, "Zoë", at=form, **lab)
    assert response.location == link
    flags = set(response.headers["Set-Cookie"].split("; "))
    assert {"HttpOnly", "SameSite=Lax", "Secure", "Path=/mri/"} <= flags
    start = client.get(link.replace("?", "start?"), **lab).json
    assert (start["view"]["selection"], start["account"]) == ("region:5|region:6", "Zoë")
    assert client.get("/mri/whoami", **lab).text == "Zoë"
    client.post("/mri/sign-out", **lab)
    assert client.get("/mri/whoami", **lab).status_code == 401


def test_sign_in_never_leads_to_another_site(serve):
    client = serve(password=PASSWORD).test_client()
    for onward in ("//else.test", "https://else.test", "/\\else.test", "\t/else.test", "\r\nA: b"):
        location = sign_in(client, query_string={"next": onward}).location
        assert urljoin("http://localhost/", location).startswith("http://localhost/")
        assert not set(location) & set("\\\t\r\n")


def test_a_session_ends_in_time_and_cannot_be_made_up(serve, monkeypatch):
    server = with_whoami(serve(password=PASSWORD))
    client = server.test_client()
    sign_in(client)
    cookie = client.get_cookie(server.config["SESSION_COOKIE_NAME"])
    client.set_cookie(cookie.key, "e30" + cookie.value[cookie.value.index(".", 1) :])
    assert client.get("/whoami").status_code == 401
    client.set_cookie(cookie.key, cookie.value)
    assert client.get("/whoami").text == "Ada"
    later = time.time() + 13 * 3600
    monkeypatch.setattr(time, "time", lambda: later)
    assert client.get("/whoami").status_code == 401


def test_tries_are_limited_by_address_across_workers_until_time_has_passed(serve, monkeypatch):
    one, other = (serve(password=PASSWORD).test_client() for _ in range(2))
    assert {sign_in(one).status_code for _ in range(12)} == {303}
    claimed = ({"X-Forwarded-For": f"192.0.2.{n}, 192.0.2.99"} for n in range(10))
    assert {sign_in(one, password="no", headers=each).status_code for each in claimed} == {401}
    blocked = {"X-Forwarded-For": "192.0.2.99"}
    assert sign_in(other, "Ben", headers=blocked).status_code == 429
    assert sign_in(other, headers={"X-Forwarded-For": "192.0.2.7"}).status_code == 303
    later = time.time() + 301
    monkeypatch.setattr(time, "time", lambda: later)
    assert sign_in(other, headers=blocked).status_code == 303


def test_tries_are_limited_by_account_whatever_the_address(serve):
    client = serve(password=PASSWORD).test_client()
    peers = ({"REMOTE_ADDR": f"192.0.2.{n}"} for n in range(31))
    statuses = [sign_in(client, password="no", environ_base=peer).status_code for peer in peers]
    assert statuses == [401] * 30 + [429]


def test_a_name_stays_text(serve):
    response = sign_in(serve(password=PASSWORD).test_client(), '"><b>{{7*7}}', "wrong")
    assert "&#34;&gt;&lt;b&gt;{{7*7}}" in response.text


def test_users_sign_in_with_their_own_password_until_they_are_removed(
    serve, boldscope, tmp_path, monkeypatch
):
    users = tmp_path / "users"
    monkeypatch.setattr("boldscope.app.cli.commands.user.prompt", lambda *_, **__: PASSWORD)
    assert boldscope("user", "ada", "--file", users).status == 0
    set_user(users, "ben", "another password")
    assert PASSWORD not in users.read_text()
    assert users.stat().st_mode & 0o777 == 0o600
    client = with_whoami(serve(users=users)).test_client()
    for name, password in (("ben", PASSWORD), ("nobody", PASSWORD), ("nobody", "")):
        assert sign_in(client, name, password).status_code == 401
    sign_in(client, "ada")
    assert client.get("/whoami").text == "ada"
    set_user(users, "ada", "a changed password")
    assert client.get("/whoami").status_code == 401
    sign_in(client, "ada", "a changed password")
    assert client.get("/whoami").text == "ada"
    assert boldscope("user", "ada", "--remove", "--file", users).status == 0
    assert client.get("/whoami").status_code == 401
    users.unlink()
    assert client.get("/whoami").status_code == 503


@pytest.mark.parametrize("line", ["ada:my own password", "ada", "ada:$apr1$ab$cd", ":"])
def test_a_users_file_with_a_password_that_is_not_hashed_is_refused(tmp_path, line):
    (tmp_path / "users").write_text(f"# The lab\r\n\r\n{line}\r\n")
    with pytest.raises(InputError, match=r"line 3.*boldscope user") as refusal:
        read_users(tmp_path / "users")
    assert "my own" not in str(refusal.value)


def test_a_name_in_a_header_is_believed_only_from_the_proxy(serve):
    client = with_whoami(serve(**BY_PROXY)).test_client()
    name, secret = {"X-Remote-User": "ada@lab.test"}, {"X-Proxy-Secret": "between us"}
    assert client.get("/whoami", headers=name | secret).text == "ada@lab.test"
    for headers in (name, secret, name | {"X-Proxy-Secret": "a guess"}):
        assert client.get("/whoami", headers=headers).status_code == 401
    elsewhere = {"REMOTE_ADDR": "192.0.2.1"}
    assert client.get("/whoami", headers=name | secret, environ_base=elsewhere).status_code == 401
