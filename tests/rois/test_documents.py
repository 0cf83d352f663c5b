import errno
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from boldscope.compute.errors import InputError
from boldscope.compute.study.documents import NEW, ConflictError, Documents


@pytest.fixture
def notes(tmp_path):
    return Documents(tmp_path / "notes", "note", 1)


@pytest.mark.parametrize("name", ["a/b", "../up", ".x", "CON", "50%41", "Größe <b>", "v1.2"])
def test_any_name_comes_back_and_stays_in_the_folder(notes, name):
    notes.write(name, {"text": name}, NEW)
    assert notes.names() == (name,)
    assert notes.path(name).parent == notes.folder
    assert notes.read(name).content == {"text": name}


@pytest.mark.parametrize("name", [" ", "x" * 300])
def test_unusable_names_are_refused(notes, name):
    with pytest.raises(InputError, match="empty or too long"):
        notes.write(name, {}, NEW)


def test_of_simultaneous_saves_exactly_one_wins(notes):
    notes.write("a", {}, NEW)

    def save(editor):
        try:
            return notes.write("a", {"by": editor}, 1, f"editor {editor}").content
        except ConflictError as error:
            return str(error)

    with ThreadPoolExecutor(6) as pool:
        outcomes = list(pool.map(save, range(6)))
    saved = notes.read("a")
    assert [outcome for outcome in outcomes if isinstance(outcome, dict)] == [saved.content]
    assert sum(f"changed by {saved.author}" in outcome for outcome in outcomes) == 5


def test_a_failed_save_leaves_the_last_one(notes, monkeypatch):
    notes.write("a", {"n": 1}, NEW)

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"not saved .No space"):
        notes.write("a", {"n": 2}, 1)
    assert (notes.names(), notes.read("a").content) == (("a",), {"n": 1})


def test_newer_and_damaged_documents_are_refused_and_kept(notes):
    Documents(notes.folder, "note", 2).write("new", {}, NEW)
    notes.path("cut").write_text('{"format": "bold')
    for name, message in [("new", "Upgrade boldscope"), ("cut", "not a sound note")]:
        before = notes.path(name).read_bytes()
        with pytest.raises(InputError, match=message):
            notes.write(name, {}, 1)
        assert notes.path(name).read_bytes() == before


def test_an_editor_of_a_deleted_document_cannot_overwrite_its_successor(notes):
    notes.write("a", {"n": 1}, NEW)
    notes.delete("a", 1)
    with pytest.raises(ConflictError, match="deleted"):
        notes.write("a", {}, 1)
    notes.write("a", {"n": 2}, NEW)
    with pytest.raises(ConflictError, match="changed"):
        notes.write("a", {}, 1)
    assert (notes.folder / "deleted" / "a.1.json").is_file()
