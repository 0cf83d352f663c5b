"""Builders of small runs, events and files."""

import nibabel as nib
import numpy as np

from boldscope.compute.events import Condition, Events
from boldscope.compute.grid import Grid, Mask
from boldscope.compute.run import Run


def centred_grid(shape, voxel_mm=4.0):
    affine = np.diag([voxel_mm, voxel_mm, voxel_mm, 1.0])
    affine[:3, 3] = -voxel_mm * (np.array(shape) - 1) / 2
    return Grid(tuple(shape), affine)


def make_run(data, tr_s=2.0, grid=None):
    """Wrap an (x, y, z, t) array, with every voxel in the mask."""
    grid = grid or centred_grid(data.shape[:3])
    mask = Mask.from_array(np.ones(grid.shape, dtype=bool), grid)
    return Run(mask.take(data).astype(np.float32), mask, tr_s)


def make_events(duration_s=0.0, **onsets_s):
    return Events(
        tuple(
            Condition(name, np.array(t, float), np.full(len(t), float(duration_s)), np.ones(len(t)))
            for name, t in onsets_s.items()
        )
    )


def noise(shape, seed=0, sd=10.0, baseline=1000.0):
    return (baseline + sd * np.random.default_rng(seed).standard_normal(shape)).astype(np.float32)


def save_nifti(path, data, affine=None, tr_s=2.0, code=2, description=""):
    affine = centred_grid(data.shape[:3]).affine if affine is None else affine
    image = nib.Nifti1Image(data, affine)
    image.set_sform(affine, code)
    image.set_qform(affine, code)
    image.header.set_xyzt_units("mm", "sec")
    image.header["descrip"] = description
    if data.ndim > 3:
        image.header["pixdim"][4] = tr_s
    image.to_filename(path)
    return path
