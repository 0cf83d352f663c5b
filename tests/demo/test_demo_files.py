import json
import re

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

from boldscope.compute.demo.simulate import simulate_run
from boldscope.compute.demo.study import demo_study
from boldscope.compute.demo.truth import HIGH_MOTION_SUBJECT, Subject
from boldscope.compute.study.scan import Scan


def test_the_command_writes_bids_with_the_same_data_as_the_lazy_study(boldscope, demo, tmp_path):
    assert boldscope("demo", tmp_path, "--subjects", 1).status == 0
    for folder in (tmp_path, tmp_path / "derivatives/simulation"):
        description = json.loads((folder / "dataset_description.json").read_text())
        assert "Simulated" in description["Name"]
        assert description["BIDSVersion"]
    people = pd.read_csv(tmp_path / "participants.tsv", sep="\t")
    assert people[["participant_id", "group"]].to_numpy().tolist() == [["sub-01", "control"]]
    names = [path.name for path in (tmp_path / "sub-01/func").iterdir()]
    assert len(names) == 11
    assert all(
        re.fullmatch(r"sub-01_task-[a-z]+_(bold\.(json|nii\.gz)|events\.tsv)", n) for n in names
    )
    for run in demo.runs_of("sub-01"):
        run.simulation.write()
        image = nib.load(tmp_path / run.bold.relative_to(demo.root))
        sidecar = json.loads((tmp_path / run.sidecars[0].relative_to(demo.root)).read_text())
        assert sidecar["TaskName"] == run.task
        assert sidecar["RepetitionTime"] == image.header.get_zooms()[3]
        assert b"Simulated" in image.header["descrip"].item()
        np.testing.assert_array_equal(image.dataobj[..., 5], nib.load(run.bold).dataobj[..., 5])
    events = pd.read_csv(tmp_path / "sub-01/func/sub-01_task-events_events.tsv", sep="\t")
    assert list(events)[:2] == ["onset", "duration"]
    assert events.onset.is_monotonic_increasing


def test_only_the_opened_run_is_generated_and_only_once(tmp_path, store):
    study = demo_study(tmp_path, seed=1)
    assert (study.simulated, len(study.runs), list(tmp_path.iterdir())) == (True, 48, [])
    source = study.run("sub-01_task-single")
    scan = Scan(source, store)
    assert scan.space.get().is_mni
    assert scan.run.get().warnings == scan.events.warnings == ()
    assert list(tmp_path.rglob("*.nii.gz")) == [source.bold]
    written = source.bold.stat().st_mtime_ns
    source.simulation.write()
    assert source.bold.stat().st_mtime_ns == written


def test_another_seed_gives_other_data_and_one_subject_moves_much_more():
    runs = [
        simulate_run(Subject(*who), "single") for who in (("sub-01",), (HIGH_MOTION_SUBJECT, 1))
    ]
    calm, restless = (np.nanmean(run.confounds["framewise_displacement"]) for run in runs)
    assert calm < 0.2 < 0.5 < restless
    assert (
        Subject("sub-01", 0).random("noise").random()
        != Subject("sub-01", 1).random("noise").random()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [([], "new or empty folder"), (["--subjects", 13], "from 1 to 12"), (["--seed", -1], "from 0")],
)
def test_other_files_and_bad_options_are_refused(boldscope, tmp_path, options, message):
    (tmp_path / "README").write_text("mine")
    outcome = boldscope("demo", tmp_path, *options)
    assert (outcome.status, message in outcome.err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
