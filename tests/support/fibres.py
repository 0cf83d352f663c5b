"""Simulated streamlines, and the split-and-warp experiment."""

from dataclasses import replace

import nibabel as nib
import numpy as np

from boldscope.compute.fibres.index import build_index
from boldscope.compute.fibres.streamlines import Streamlines
from boldscope.compute.rois.roi import Roi


def simulated_bundles(n_fibres, n_bundles=40, n_points=20, seed=0, reach_mm=45.0):
    """Draw arcs that scatter about random quadratic curves, in random order and sense."""
    rng = np.random.default_rng(seed)
    controls = rng.uniform(-reach_mm, reach_mm, (n_bundles, 3, 3))
    controls = controls[rng.integers(n_bundles, size=n_fibres)]
    controls += rng.normal(0, 2.5, controls.shape)
    flipped = rng.random(n_fibres) < 0.5
    controls[flipped] = controls[flipped, ::-1]
    t = np.linspace(0, 1, n_points)[:, None]
    points = np.hstack([(1 - t) ** 2, 2 * t * (1 - t), t**2]) @ controls
    return Streamlines.from_lengths(points.reshape(-1, 3), np.full(n_fibres, n_points), "simulated")


def save_tracts(path, streamlines, header=None):
    lines = [streamlines.line(fibre) for fibre in range(len(streamlines))]
    tractogram = nib.streamlines.Tractogram(lines, affine_to_rasmm=np.eye(4))
    nib.streamlines.save(tractogram, str(path), header=header)
    return path


def smooth_warp(seed, size_mm=7.5):
    """Make a field of sine waves 120 to 220 mm long that moves points ``size_mm`` (rms)."""
    rng = np.random.default_rng(seed)
    waves = rng.normal(size=(3, 3))
    waves *= 2 * np.pi / rng.uniform(120, 220, 3) / np.linalg.norm(waves, axis=0)
    phases = rng.uniform(0, 2 * np.pi, 3)
    return lambda points: points + size_mm * np.sqrt(2 / 3) * np.sin(points @ waves + phases)


def split_and_warp(streamlines, seed, n_rois=20):
    """Give a template's index, its ROIs at fibre ends, a warped subject's index and the truth."""
    odd, even = (streamlines.take(np.arange(first, len(streamlines), 2)) for first in (1, 0))
    warp = smooth_warp(seed)
    template = build_index(odd)
    rois = []
    for end_mm in np.random.default_rng(seed).permutation(odd.ends_mm().reshape(-1, 3)):
        roi = Roi(f"roi{len(rois)}", end_mm)
        apart = all(np.linalg.norm(end_mm - other.centre_mm) > 12 for other in rois)
        if apart and len(template.through(roi)) >= 20:
            rois.append(roi)
        if len(rois) == n_rois:
            break
    subject = build_index(replace(even, points_mm=warp(even.points_mm)))
    return template, tuple(rois), subject, warp(np.array([roi.centre_mm for roi in rois]))


def fibres_near(streamlines, centre_mm, radius_mm):
    """List the fibres within a distance of a point, by measuring every segment."""
    offsets = streamlines.points_mm.astype(float) - centre_mm
    start, step = offsets[:-1], np.diff(offsets, axis=0)
    along = -(start * step).sum(axis=1) / np.square(step).sum(axis=1).clip(1e-30)
    near = np.linalg.norm(start + along.clip(0, 1)[:, None] * step, axis=1) <= radius_mm
    near[streamlines.offsets[1:-1] - 1] = False  # from one fibre's end to the next one's start
    return np.unique(np.searchsorted(streamlines.offsets, np.flatnonzero(near), "right") - 1)
