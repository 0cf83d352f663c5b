import getpass
from pathlib import Path

import pytest

from boldscope.app.access import current_user, permitted_folders, permitted_path
from boldscope.app.settings import Settings
from boldscope.compute.errors import InputError


@pytest.fixture
def lab(tmp_path):
    """A git-annex dataset whose `open` folder is permitted, beside a folder that is not."""
    for name in ("set/open/func", "set/open-not", "set/.git/annex/objects/ab", "other/.git/annex"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "other/.git/annex/objects").mkdir()
    files = "set/open/a.nii", "set/open-not/b.nii", "set/.git/annex/objects/ab/KEY.nii"
    for name in (*files, "set/.git/config", "other/.git/annex/objects/KEY.nii"):
        (tmp_path / name).write_text(name)
    links = {
        "func/annexed.nii": "../../.git/annex/objects/ab/KEY.nii",
        "near.nii": "a.nii",
        "out.nii": "../open-not/b.nii",
        "out": "../open-not",
        "config.nii": "../.git/config",
        "foreign.nii": "../../other/.git/annex/objects/KEY.nii",
    }
    for name, target in links.items():
        (tmp_path / "set/open" / name).symlink_to(target)
    return tmp_path / "set/open"


@pytest.mark.parametrize("name", [".", "a.nii", "near.nii", "func/annexed.nii", "new.nii"])
def test_a_path_inside_keeps_its_name(lab, name):
    settings = Settings(folders=[lab])
    assert permitted_path(name, settings) == permitted_path(lab / name, settings) == lab / name


@pytest.mark.parametrize(
    "name",
    ["..", "../open-not/b.nii", "func/../../open-not", "out.nii", "out", "out/b.nii", "out/..",
     "config.nii", "foreign.nii", "../.git/annex/objects/ab/KEY.nii", "../missing", "a\0.nii"],
)  # fmt: skip
def test_a_path_or_link_that_leaves_is_refused(lab, name):
    with pytest.raises(InputError, match="BOLDSCOPE_FOLDERS"):
        permitted_path(name, Settings(folders=[lab]))


def test_home_is_permitted_only_to_one_person_at_their_own_machine(lab):
    assert permitted_folders(Settings(data=lab / "a.nii")) == (lab, Path.home().resolve())
    assert permitted_folders(Settings(data=lab, password="a long password")) == (lab,)
    assert permitted_folders(Settings(data=lab, host="0.0.0.0")) == (lab,)


def test_folders_are_listed_like_the_search_path(lab, monkeypatch):
    monkeypatch.setenv("BOLDSCOPE_FOLDERS", f"{lab}:{lab / 'func'}")
    assert permitted_folders(Settings.load()) == (lab, lab / "func")


def test_without_sign_in_the_author_is_the_local_account():
    assert current_user() == getpass.getuser()
