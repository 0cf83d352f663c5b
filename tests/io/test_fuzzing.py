"""Damaged files give a sound result or an InputError, and nothing else."""

import os
import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from boldscope.compute.errors import InputError
from boldscope.compute.io.confounds import read_confounds
from boldscope.compute.io.events import read_events
from boldscope.compute.io.timing import RunTiming
from boldscope.compute.study.discovery.inspection import inspect_study
from boldscope.compute.study.discovery.opening import open_study
from support.studies import EVENTS, FSF, image_bytes, lay_out, put, save_feat

N_TRIALS = int(os.environ.get("BOLDSCOPE_TEST_FUZZ_TRIALS", 120))
JUNK = [b"", *(bytes([c]) for c in b'\n ,;\t"#-0\0\xffx.*:{}'), b" nan ", b"e308", b"9" * 20]


def mutations(sample):
    """Replace a few stretches with separators, junk or extreme numbers."""
    rng = random.Random(0)
    for _ in range(N_TRIALS):
        content = sample.encode()
        for _ in range(rng.randint(1, 3)):
            at, length = rng.randint(0, len(content)), rng.choice([0, 0, 1, 1, 2, 7, len(content)])
            content = content[:at] + rng.choice(JUNK) + content[at + length :]
        yield content


TIMING = {
    "events.tsv": EVENTS,
    "events.csv": 'Onset;Duration;Weight;trial_type\r\n1,5;2;1;"a;b"\r\n4;0;2;c\r\n',
    "fsl.txt": "1.5 2 1\n8 2 0.5\n12 2 1\n",
    "afni.1D": "1.5:2 8*0.5,2:2 *\n3 4\n",
    "volumes.txt": "0\n1\n" * 5,
    "design.fsf": FSF,
}


@pytest.mark.parametrize("name", TIMING)
def test_damaged_timing(tmp_path, name):
    save_feat(tmp_path)
    read = []
    for content in mutations(TIMING[name]):
        with suppress(InputError):
            events = read_events(put(tmp_path / name, content), RunTiming(2.0, 10, events_run=1))
            read.append(events.pooled())
    assert 0 < len(read) < N_TRIALS
    for trials in read:
        assert np.isfinite([trials.onsets_s, trials.durations_s, trials.amplitudes]).all()
        assert (trials.durations_s >= 0).all()


@pytest.mark.parametrize("sample", ["a\tb\nn/a\t1\n2\t3\n", "0 0 0 0 0 0\n1 2 3 .1 .2 .3\n"])
def test_damaged_confounds(tmp_path, sample):
    read = []
    for content in mutations(sample):
        with suppress(InputError):
            read.append(read_confounds(put(tmp_path / "c.txt", content), 2))
    assert 0 < len(read) < N_TRIALS
    for confounds in read:
        assert confounds.values.shape == (2, len(confounds.names))
        assert np.isfinite(confounds.values).all()


def test_damaged_manifests(tmp_path, store):
    lay_out(tmp_path, ["scans [3T]/ann/epi_1.nii.gz", "logs/ann/1/a.txt", "results/all.nii"])
    reports = []
    for content in mutations(
        (Path(__file__).parents[1] / "discovery/manifest_v1.toml").read_text()
    ):
        with suppress(InputError):
            reports.append(inspect_study(open_study(put(tmp_path / "a.toml", content)), store))
    assert 0 < len(reports) < N_TRIALS
    assert all(len({run.id for run in report.runs}) == len(report.runs) for report in reports)


def test_damaged_tables_sidecars_and_headers_never_hide_a_sound_subject(tmp_path, store):
    lay_out(tmp_path, "sub-1/func/sub-1_task-a_bold.nii")
    rng = random.Random(0)
    tables = mutations("participant_id\tage\nsub-1\t2\nsub-2\t3\n")
    for table, sidecar in zip(tables, mutations('{"RepetitionTime": 2.0}'), strict=True):
        image = bytearray(image_bytes((4, 5, 3, 10)))
        for at in rng.sample(range(352), 8):
            image[at] = rng.choice([0, 1, 7, 127, 128, 255])
        put(tmp_path / "sub-2/func/sub-2_task-a_bold.nii", bytes(image))
        put(tmp_path / "sub-2/func/sub-2_task-a_bold.json", sidecar)
        put(tmp_path / "participants.tsv", table)
        report = inspect_study(open_study(tmp_path), store)
        assert (report.runs[0].subject, report.runs[0].tr, report.runs[0].problems) == (
            "sub-1",
            2,
            [],
        )
        assert len(report.runs) == 2 or any("sub-2" in note for note in report.skipped)
