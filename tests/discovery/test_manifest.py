from pathlib import Path

import pytest

from boldscope.compute.errors import InputError
from boldscope.compute.study.discovery.opening import open_study
from boldscope.compute.study.scan import Scan
from support.studies import lay_out, put, shown

SAMPLE = Path(__file__).with_name("manifest_v1.toml").read_text()


@pytest.fixture
def folder(tmp_path):
    root = tmp_path / "study"
    for subject in ("ann", "bo"):
        names = "epi_2.nii.gz epi_10.nii.gz rp_2.txt rp_10.txt inside.nii head.nii"
        lay_out(root / "scans [3T]" / subject, names, n_volumes=20)
        lay_out(root, f"logs/{subject}/2/a.txt logs/{subject}/2/b.txt results/{subject}_x.nii")
    put(root / "people.csv", "id,group\nann,patient\nbo,control\n")
    put(root / "boldscope.toml", SAMPLE)
    return lay_out(root, "fibres/bo.tck results/all.nii")


def test_the_sample_of_version_1_opens(folder, store):
    study = open_study(folder)
    ids = ["ann_faces-run-2", "ann_faces-run-10", "bo_faces-run-2", "bo_faces-run-10", "group_maps"]
    assert (study.name, [run.id for run in study.runs]) == ("Faces [pilot]", ids)
    assert study.participants == {"ann": {"group": "patient"}, "bo": {"group": "control"}}
    assert study.runs[-1].is_group
    run = study.run("bo_faces-run-2")
    assert shown(run, folder) == {
        "bold": "scans [3T]/bo/epi_2.nii.gz",
        "events": "logs/bo/2/a.txt",
        "more_events": "logs/bo/2/b.txt",
        "confounds": "scans [3T]/bo/rp_2.txt",
        "mask": "scans [3T]/bo/inside.nii",
        "anat": "scans [3T]/bo/head.nii",
        "maps": "results/bo_x.nii",
        "tracts": "fibres/bo.tck",
    }
    scan = Scan(run, store)
    assert scan.events.condition("b").onsets_s.tolist() == [5, 25]
    assert scan.statmap(run.maps[0]).get().df == (8,)
    assert study.run("bo_faces-run-10").notes == ("Nothing matches logs/bo/10/*.txt.",)


def test_a_manifest_can_lie_outside_the_data(folder):
    outside = put(folder.parent / "mine.toml", f'root = "study"\n{SAMPLE}')
    assert open_study(outside) == open_study(folder)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "Update boldscope"),
        ("version = 1", "", "version = 1"),
        ("tracts =", "tract =", "runs 1 tract: there is no such key. Choose from bold"),
        ("tr = 2.5", "tr = 0", "runs 1 tr: .*greater than 0"),
        ('"faces"', "faces", "not valid TOML.*line 8"),
        ("fibres/{subject}", "fibres/{person}", "{person} has no value"),
        ('subject = "group"', "", "runs 2: {subject} has no value"),
        ("fibres/", "../", "within the study"),
        ("fibres/", "*a*a*a*a*a", "at most 4"),
    ],
)
def test_a_faulty_manifest_names_the_place_and_the_remedy(folder, old, new, message):
    put(folder / "boldscope.toml", SAMPLE.replace(old, new))
    with pytest.raises(InputError, match=f"boldscope.toml.*{message}"):
        open_study(folder)


def test_a_pattern_that_fits_two_runs_takes_neither(folder):
    path = put(folder / "m.toml", 'version = 1\n[[runs]]\nbold = "scans*/{subject}/epi*"')
    with pytest.raises(InputError, match=r"epi_10.nii.gz matches .* too"):
        open_study(path)
