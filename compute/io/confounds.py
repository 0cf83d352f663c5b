"""Confounds from fMRIPrep, and motion parameters from SPM, FSL and AFNI."""

from pathlib import Path

import numpy as np

from boldscope.compute.errors import InputError
from boldscope.compute.events import Confounds
from boldscope.compute.io.files import extension
from boldscope.compute.io.tables import read_matrix, read_table

MOTION = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z")

# fMRIPrep's present names, with those of its early versions.
_FMRIPREP = {
    "trans_x": "X",
    "trans_y": "Y",
    "trans_z": "Z",
    "rot_x": "RotX",
    "rot_y": "RotY",
    "rot_z": "RotZ",
    "white_matter": "WhiteMatter",
    "csf": "CSF",
}


def read_confounds(path: Path, n_volumes: int) -> Confounds:
    """Read nuisance signals: of an fMRIPrep table motion, white matter and CSF; otherwise all."""
    try:
        confounds = _from_matrix(path)
    except InputError:
        if extension(path) in (".par", ".1d") or path.name.startswith("rp_"):
            raise
        confounds = _from_table(path)
    if len(confounds.values) != n_volumes:
        raise InputError(
            f"{path.name}: it has {len(confounds.values)} rows, and the run has {n_volumes} "
            "volumes. Give this run's confounds, with one row per volume."
        )
    return confounds


def _from_matrix(path: Path) -> Confounds:
    values = read_matrix(path)
    if values.shape[1] != len(MOTION):
        return Confounds(values, tuple(f"column_{k + 1}" for k in range(values.shape[1])))
    if extension(path) == ".par":  # MCFLIRT: rotations first
        values = values[:, [3, 4, 5, 0, 1, 2]]
    elif extension(path) == ".1d":  # 3dvolreg: roll, pitch, yaw in degrees, then dS, dL, dP
        values = np.hstack([values[:, [4, 5, 3]], np.radians(values[:, [1, 2, 0]])])
    return Confounds(values, MOTION)


def _from_table(path: Path) -> Confounds:
    table = read_table(path, expect=(*_FMRIPREP, *_FMRIPREP.values()))
    columns = {name: found for name, old in _FMRIPREP.items() if (found := table.find(name, old))}
    notes = table.warnings
    if not set(MOTION) <= set(columns):
        columns = {name: name for name in table.cells}
    elif len(columns) < len(table.cells):
        notes += (f"{path.name}: of {len(table.cells)} columns, {', '.join(columns)} are used.",)
    values = np.column_stack([table.numbers(column) for column in columns.values()])
    missing = np.isnan(values)
    means = np.nansum(values, axis=0) / (~missing).sum(axis=0).clip(1)
    if missing[1:].any():
        notes += (f"{path.name}: {missing.sum()} missing values were set to their column's mean.",)
    return Confounds(np.where(missing, means, values), tuple(columns), notes)
