import json
from pathlib import Path

import pytest

from boldscope.app.access import current_user
from boldscope.app.view.model import View

SAMPLE = Path(__file__).parent / "samples" / "view-version-1.json"


@pytest.fixture
def ask(client):
    return lambda action, name, **more: (
        client.post("/views", json={"action": action, "name": name, **more}).json
    )


@pytest.fixture
def plant(settings):
    def write(name, text):
        (settings.work / "views").mkdir(parents=True, exist_ok=True)
        (settings.work / "views" / f"{name}.json").write_text(text)

    return write


def test_a_view_is_never_overwritten_unawares(ask):
    name = "../Fig. 2 <b>"
    (saved,) = ask("save", name, query="t=4")["views"]
    assert (saved["name"], saved["author"]) == (name, current_user())
    assert "exists already" in ask("save", name, query="t=5")["problem"]
    assert "problem" not in ask("save", name, query="t=6", revision=1)
    for stale in ("save", "delete", "rename"):
        assert "was changed by" in ask(stale, name, revision=1, new_name="x")["problem"]
    ask("save", "other")
    assert "exists already" in ask("rename", name, revision=2, new_name="other")["problem"]
    renamed = ask("rename", name, revision=2, new_name="new")["views"]
    assert [view["name"] for view in renamed] == ["new", "other"]
    opened = ask("open", "new")
    assert (opened["view"]["t"], opened["remarks"]) == (6, [])
    assert [view["name"] for view in ask("delete", "new", revision=1)["views"]] == ["other"]


def test_a_view_holds_the_defaults_of_its_day(ask, settings):
    ask("save", "plain")
    saved = json.loads((settings.work / "views" / "plain.json").read_text())
    assert saved["content"]["settings"].keys() == View.model_fields.keys()


def test_version_1_opens_with_every_setting_as_saved(ask, plant):
    plant("old", SAMPLE.read_text())
    opened = ask("open", "old")
    assert json.loads(SAMPLE.read_text())["content"]["settings"].items() <= opened["view"].items()
    assert "saved for the study" in opened["remarks"][0]
    assert "no run blocks of sub-01" in opened["remarks"][1]


def test_a_view_follows_its_map_and_names_what_no_longer_applies(ask, plant, settings):
    ask("save", "now")
    saved = json.loads((settings.work / "views" / "now.json").read_text())
    saved["content"]["settings"] |= {"map": "2", "gone": 1, "opacity": 7}
    plant("then", json.dumps(saved))
    opened = ask("open", "then")
    assert opened["view"]["map"] == "1"
    assert opened["remarks"] == ["Some of the view's settings no longer apply: gone, opacity."]


def test_damaged_views_and_bad_requests_get_a_message(ask, plant, client):
    plant("cut", SAMPLE.read_text()[:200])
    plant("newer", SAMPLE.read_text().replace('"version": 1', '"version": 99'))
    sound, cut, newer = ask("save", "sound")["views"]
    assert sound["revision"] == 1
    assert "not a sound saved view" in cut["problem"]
    assert "Upgrade" in newer["problem"]
    assert "empty" in ask("save", " ")["problem"]
    assert "Opacity" in ask("save", "bad", query="opacity=9")["problem"]
    assert "Nothing was changed" in ask("burn", "sound")["problem"]
    assert client.post("/views", data={"action": "delete", "name": "sound"}).status_code == 415
