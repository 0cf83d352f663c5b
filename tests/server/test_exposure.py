"""What the server refuses. Foreign names and addresses are only ever text in these tests."""

import runpy
import socket
from types import SimpleNamespace

import pytest
from gunicorn.arbiter import Arbiter
from gunicorn.config import Config

from boldscope.app.access.exposure import listening_hosts, require_safe_settings
from boldscope.app.deployment.gunicorn import on_starting
from boldscope.app.settings import Settings
from boldscope.app.site import Site
from boldscope.compute.errors import InputError
from support.lab import PASSWORD, write_run, write_study


@pytest.mark.parametrize(
    "reach", [{"host": "0.0.0.0"}, {"host": "::"}, {"url": "https://lab.test/"}, {"hosts": "lab"}]
)
def test_serving_beyond_loopback_needs_sign_in_or_leave(reach):
    with pytest.raises(InputError, match=r"BOLDSCOPE_PASSWORD.*BOLDSCOPE_ALLOW_ANONYMOUS"):
        require_safe_settings(Settings(**reach))
    require_safe_settings(Settings(**reach, password=PASSWORD))
    require_safe_settings(Settings(**reach, allow_anonymous=True))


def test_the_command_refuses_before_it_listens(boldscope, monkeypatch):
    monkeypatch.delattr(socket, "create_server")
    outcome = boldscope("--host", "0.0.0.0", "--no-browser")
    assert (outcome.status, "without signing in" in outcome.err) == (2, True)


def test_gunicorn_refuses_an_address_given_on_its_own_command_line(capsys):
    config = Config()
    config.set("bind", ["127.0.0.1:8050", "unix:boldscope.sock"])
    on_starting(SimpleNamespace(cfg=config))
    config.set("bind", ["127.0.0.1:8050", ":8051"])
    with pytest.raises(SystemExit):
        on_starting(SimpleNamespace(cfg=config))
    assert "without signing in" in capsys.readouterr().err


def test_the_application_refuses_under_a_gunicorn_configured_by_hand(monkeypatch, capsys):
    monkeypatch.setattr("boldscope.app.access.exposure.listening_hosts", lambda: ["0.0.0.0"])
    with pytest.raises(SystemExit) as stop:
        runpy.run_module("boldscope.app.wsgi")
    assert stop.value.code == Arbiter.APP_LOAD_ERROR
    assert "without signing in" in capsys.readouterr().err


def test_a_worker_sees_the_sockets_that_it_listens_on():
    before = listening_hosts().count("127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)):
        assert listening_hosts().count("127.0.0.1") == before + 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"password": PASSWORD, "user_header": "X-User"}, "Set only one"),
        ({"user_header": "X-User"}, "BOLDSCOPE_PROXY_SECRET"),
        ({"users": "missing-file"}, "boldscope user NAME"),
        ({"redis": "http://:hunter2@127.0.0.1"}, "BOLDSCOPE_REDIS is not valid"),
        ({"cache_limit": "plenty"}, "BOLDSCOPE_CACHE_LIMIT"),
        ({"url": "/boldscope/"}, "BOLDSCOPE_URL"),
    ],
)
def test_a_setting_that_cannot_work_is_named(settings, message):
    with pytest.raises(InputError, match=message) as refusal:
        require_safe_settings(Settings.load(**settings))
    assert "hunter2" not in str(refusal.value)


def test_without_sign_in_only_this_machine_and_its_own_page_are_answered(serve):
    client = serve().test_client()

    def status(method="GET", peer="127.0.0.1", **headers):
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        options = {"method": method, "headers": named, "environ_base": {"REMOTE_ADDR": peer}}
        return client.open("/start", **options).status_code

    assert status() == status(Host="[::1]:80") == status(Origin="http://localhost") == 200
    assert status(Host="rebound.test") == status(Host="localhost.rebound.test") == 400
    assert status(peer="192.0.2.1") == status(X_Forwarded_For="192.0.2.1") == 403
    for origin in ("http://else.test", "http://localhost:81", "null"):
        assert status("POST", Origin=origin) == 403
    assert status(Sec_Fetch_Site="cross-site", Sec_Fetch_Mode="no-cors") == 403
    assert status(Sec_Fetch_Site="cross-site", Sec_Fetch_Mode="navigate") == 200


def test_a_shared_server_answers_to_its_own_names_alone(serve):
    client = serve(url="https://lab.test/", hosts="mri", password=PASSWORD).test_client()
    hosts = {"lab.test": 200, "MRI:8050": 200, "192.0.2.1": 200, "else.test": 400}
    assert {h: client.get("/sign-in", headers={"Host": h}).status_code for h in hosts} == hosts
    assert client.get("/sign-in", headers={"Origin": "https://lab.test"}).status_code == 200


def test_the_policy_allows_no_foreign_or_inline_script_and_no_shared_cache(serve):
    response = serve().test_client().get("/")
    rules = [rule.split() for rule in response.headers["Content-Security-Policy"].split(";")]
    policy = {name: sources for name, *sources in rules}
    assert {source[:7] for source in policy["script-src"]} == {"'self'", "'sha256"}
    assert {"data:", "blob:"} <= set(policy["img-src"])
    assert policy["frame-ancestors"] == ["'self'"]
    assert response.cache_control.private


def test_a_callback_that_is_malformed_or_huge_is_refused(serve):
    def status(**options):
        return client.post("/_dash-update-component", **options).status_code

    client = serve().test_client()
    assert status(json=[]) == status(json={"output": "none.data"}) == 400
    assert status(json={"output": "x" * (9 << 20)}) == 413
    assert status(json={}, headers={"Content-Encoding": "gzip"}) == 415


def test_a_shared_study_drops_runs_that_link_out_but_keeps_annexed_ones(tmp_path):
    study = write_study(tmp_path / "study", 3)
    annex = study / ".git/annex/objects/ab/KEY.nii.gz"
    annex.parent.mkdir(parents=True)
    for subject, target in (("02", annex), ("03", tmp_path / "private.nii.gz")):
        link = write_run(study, subject)
        link.symlink_to(link.rename(target))
    shared = Site(Settings(data=study, password=PASSWORD)).study
    assert shared.subjects == ("sub-01", "sub-02")
    assert "BOLDSCOPE_FOLDERS" in shared.skipped[0]
    assert len(Site(Settings(data=study)).study.subjects) == 3
    assert len(Site(Settings(data=study, password=PASSWORD, folders=[tmp_path])).study.runs) == 3
