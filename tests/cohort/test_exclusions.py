import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

from boldscope.compute.errors import InputError
from boldscope.compute.group.exclusions import Exclusions
from boldscope.compute.study.recipes.cohort import Cohort

VERSION_1 = Path(__file__).with_name("exclusions_v1.json").read_text()


def saved(work, study, text):
    exclusions = Exclusions(work, study)
    exclusions.path.parent.mkdir()
    exclusions.path.write_text(text)
    return exclusions


def test_a_document_of_version_1_is_read(demo, store, tmp_path):
    assert len(saved(tmp_path, demo, VERSION_1).history()) == 4
    cohort = Cohort.open(demo, store, tmp_path)
    assert cohort.excluded == {"sub-09": "Excluded by analyst: Moved by 3 mm"}
    assert cohort.excluded_runs == {"sub-03_task-rest": "Excluded by analyst: Fell asleep"}


def test_restoring_keeps_the_note_and_other_studies_are_untouched(demo, tmp_path):
    exclusions = Exclusions(tmp_path, demo)
    exclusions.exclude("sub-09", "Moved", "analyst")
    assert Exclusions(tmp_path, replace(demo, root=tmp_path / "other")).current() == ()
    exclusions.restore("sub-09")
    assert exclusions.current() == ()
    assert [(d.excluded, d.note) for d in exclusions.history()] == [(True, "Moved"), (False, "")]


def test_editors_at_the_same_time_lose_no_decision(demo, tmp_path):
    exclusions = Exclusions(tmp_path, demo)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda subject: exclusions.exclude(subject, "why"), demo.subjects[:6]))
    assert sorted(d.subject for d in exclusions.current()) == list(demo.subjects[:6])


@pytest.mark.parametrize(
    ("subject", "note", "run", "message"),
    [
        ("sub-01", " ", "", "needs a note"),
        ("sub-99", "why", "", 'no "sub-99"'),
        ("sub-01", "why", "sub-02_task-rest", 'no "sub-02_task-rest"'),
    ],
)
def test_a_faulty_exclusion_is_refused(demo, tmp_path, subject, note, run, message):
    with pytest.raises(InputError, match=message):
        Exclusions(tmp_path, demo).exclude(subject, note, run=run)


def test_a_damaged_document_is_refused_and_kept(demo, tmp_path):
    text = json.dumps(json.loads(VERSION_1) | {"content": {"decisions": [{"subject": 3}]}})
    exclusions = saved(tmp_path, demo, text)
    with pytest.raises(InputError, match="not a sound list of exclusions"):
        exclusions.exclude("sub-01", "why")
    assert exclusions.path.read_text() == text
