"""Builders of small cohorts, in memory and as BIDS folders."""

import json

import numpy as np

from boldscope.compute.bold.hrf import predicted_response
from boldscope.compute.grid import Grid, Mask
from boldscope.compute.group.gathering import Member, everyone
from boldscope.compute.group.roll import Roll
from boldscope.compute.group.stack import Stack
from support.data import centred_grid, make_events, save_nifti

ONSETS_S = [10, 50, 90, 130]
ACTIVE_MM = (10.0, -20.0, 20.0)


def full_mask(grid):
    return Mask.from_array(np.ones(grid.shape, bool), grid)


def subject_names(n):
    return tuple(f"sub-{k + 1:02}" for k in range(n))


def make_stack(values, shape=None, **more):
    """Wrap subjects x voxels, or subjects x voxels x columns."""
    values = np.atleast_3d(values).astype(np.float32)
    names = subject_names(len(values))
    mask = full_mask(centred_grid(shape or (values.shape[1], 1, 1)))
    return Stack(Roll(names), mask, values, names, "faces", "% change", **more)


def make_participants(**fields):
    cells = zip(*fields.values(), strict=True)
    rows = [dict(zip(fields, map(str, row), strict=True)) for row in cells]
    return dict(zip(subject_names(len(rows)), rows, strict=True))


def gathered(**parts):
    """Line up each subject's list of run summaries."""
    return everyone(
        [
            Member(subject, f"run-{k}", lambda progress, part=part: part)
            for subject, runs in parts.items()
            for k, part in enumerate(runs, 1)
        ]
    )


def write_subject(
    root, subject, seed, voxel_mm=4.0, space="MNI152NLin2009cAsym", name="faces", percent=2.0
):
    """Write a 48 mm cube in the middle of the brain, in which a ball responds by some percent."""
    size = round(48 / voxel_mm)
    affine = np.diag([voxel_mm, voxel_mm, voxel_mm, 1.0])
    affine[:3, 3] = (-22, -44, -4)
    mask = full_mask(Grid((size,) * 3, affine))
    random = np.random.default_rng(seed)
    condition = make_events(12, task=ONSETS_S).conditions[0]
    response = 10 * percent * predicted_response(condition, 2.0 * np.arange(80))
    active = np.linalg.norm(mask.world_mm - ACTIVE_MM, axis=1) < 11
    series = random.normal(1000, 4, (len(mask), 80)) + np.outer(active, response)
    folder = root / subject / "func"
    folder.mkdir(parents=True)
    bold = folder / f"{subject}_task-look_space-{space}_desc-preproc_bold.nii.gz"
    save_nifti(bold, mask.put(series.astype(np.float32)), affine, code=4)
    bold.with_name(bold.name.replace(".nii.gz", ".json")).write_text(
        json.dumps({"RepetitionTime": 2})
    )
    events = folder / f"{subject}_task-look_events.tsv"
    rows = "".join(f"{onset}\t12\t{name}\n" for onset in ONSETS_S)
    events.write_text(f"onset\tduration\ttrial_type\n{rows}")
    return bold, events


TWO_GROUPS = {name: "ab"[k % 2] for k, name in enumerate(subject_names(12))}
CORRUPT, NO_EVENTS, OTHER_GRID = "sub-03", "sub-04", "sub-06"


def write_two_groups(root):
    """Write 12 subjects, of whom group a responds by 3% and b by 1%, and three are bad."""
    description = {"Name": "Two groups", "DatasetType": "derivative", "Simulated": True}
    (root / "dataset_description.json").write_text(json.dumps(description))
    rows = "".join(
        f"{name}\t{group}\t{20 + 7 * k % 23}\n"
        for k, (name, group) in enumerate(TWO_GROUPS.items())
    )
    (root / "participants.tsv").write_text(f"participant_id\tgroup\tage\n{rows}")
    for seed, (subject, group) in enumerate(TWO_GROUPS.items()):
        voxel_mm, percent = 3.0 if subject == OTHER_GRID else 4.0, {"a": 3, "b": 1}[group]
        bold, events = write_subject(root, subject, seed, voxel_mm, percent=percent)
        if subject == CORRUPT:
            bold.write_bytes(bold.read_bytes()[:50_000])
        if subject == NO_EVENTS:
            events.unlink()
    return root
