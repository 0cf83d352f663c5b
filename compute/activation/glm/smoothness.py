"""Spatial smoothing, the smoothness of residuals, and a search volume's size in resels."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import ndimage

from boldscope.compute.arrays import Bools, Floats
from boldscope.compute.grid import Mask
from boldscope.compute.run import Run

_FWHM_PER_SD = float(np.sqrt(8 * np.log(2)))
_VOLUMES_AT_ONCE = 16
_PAIRS_AT_ONCE = 4096


def smooth_run(run: Run, fwhm_mm: float) -> Run:
    """Smooth each volume of a run."""
    return replace(run, series=smooth_in_mask(run.series, run.mask, fwhm_mm)) if fwhm_mm else run


def smooth_in_mask(columns: Floats, mask: Mask, fwhm_mm: float) -> Floats:
    """Smooth voxels × volumes with a Gaussian, within the mask so that its edge does not darken."""
    sd_voxels = fwhm_mm / _FWHM_PER_SD / mask.grid.voxel_mm

    def blur(values: Floats) -> Floats:
        volumes = mask.put(values)
        return mask.take(ndimage.gaussian_filter(volumes, (*sd_voxels, 0), mode="constant"))

    weight = blur(np.ones((len(mask), 1), dtype=np.float32))
    smoothed = np.empty(columns.shape, dtype=np.float32)
    for start in range(0, columns.shape[1], _VOLUMES_AT_ONCE):
        volumes = slice(start, start + _VOLUMES_AT_ONCE)
        smoothed[:, volumes] = blur(columns[:, volumes]) / weight
    return smoothed


def estimate_fwhm_mm(residuals: Floats, mask: Mask, df: float) -> Floats:
    """Estimate the noise's FWHM along each array axis from voxels × time residuals.

    Neighbours' differences give the roughness of the normalised residuals (Kiebel et al., 1999).
    It becomes a width through the Gaussian's own autocorrelation (Forman et al., 1995), which
    stays unbiased at two voxels, where a difference is a poor derivative. An axis with no
    neighbours gives NaN.
    """
    norms = np.sqrt(np.vecdot(residuals, residuals))
    rows = mask.put(np.where(norms > 0, np.arange(len(mask)), -1), fill=-1)
    fwhm_voxels = np.full(3, np.nan)
    for axis in range(3):
        along = np.moveaxis(rows, axis, 0)
        both = (along[:-1] >= 0) & (along[1:] >= 0)
        if not both.any():
            continue
        first, second = along[:-1][both], along[1:][both]
        pieces = (slice(k, k + _PAIRS_AT_ONCE) for k in range(0, len(first), _PAIRS_AT_ONCE))
        products = [np.vecdot(residuals[first[p]], residuals[second[p]]) for p in pieces]
        mean_r = np.mean(np.concatenate(products) / norms[first] / norms[second], dtype=np.float64)
        correlation = np.clip(1 - (1 - mean_r) * (df - 2) / (df - 1), 1e-6, 1 - 1e-6)
        fwhm_voxels[axis] = np.sqrt(-2 * np.log(2) / np.log(correlation))
    return np.asarray(fwhm_voxels * mask.grid.voxel_mm)


def resel_counts(inside: Bools, fwhm_voxels: Floats) -> tuple[float, ...]:
    """Count the resels of a 3-D mask in 0 to 3 dimensions (Worsley et al., 1996).

    The mask is a lattice of points, edges, faces and cubes. A cell that spans some axes adds its
    size along each subset of them, with a sign that alternates with the axes left out.
    """
    resels = [0.0] * 4
    for n_axes in range(4):
        for axes in combinations(range(3), n_axes):
            n_cells = _count_cells(inside, axes)
            for dimension in range(n_axes + 1 if n_cells else 0):
                size = sum(np.prod(1 / fwhm_voxels[list(s)]) for s in combinations(axes, dimension))
                resels[dimension] += (-1) ** (n_axes - dimension) * n_cells * float(size)
    return tuple(resels)


def _count_cells(inside: Bools, axes: tuple[int, ...]) -> int:
    for axis in axes:
        inside = np.delete(inside, 0, axis) & np.delete(inside, -1, axis)
    return int(inside.sum())
