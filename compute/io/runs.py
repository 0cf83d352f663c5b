"""Reads a 4-D image into a masked run, never holding the whole grid in memory."""

import numpy as np

from boldscope.compute.arrays import Bools, Floats
from boldscope.compute.errors import InputError
from boldscope.compute.grid import Mask, Volume
from boldscope.compute.io.images import Image
from boldscope.compute.masking import find_brain, has_baseline
from boldscope.compute.progress import Progress, silent
from boldscope.compute.run import Run


def require_series(image: Image) -> None:
    """Refuse a single volume where a run is needed."""
    if image.n_volumes < 2:
        raise InputError(
            f"{image.path.name}: this is a single 3-D volume, and a run needs a time axis. Give "
            "the 4-D file or the folder of its volumes; a statistical map goes with --map."
        )


def read_run(
    image: Image, tr_s: float, given_mask: Volume | None = None, progress: Progress = silent
) -> Run:
    """Read the voxels of ``given_mask``, or of the brain where none is given."""
    require_series(image)
    name = image.path.name
    candidates, series = _read_varying(image, progress)
    finite = np.isfinite(series).all(axis=1)
    series[~finite] = 0
    usable = candidates.put(np.ptp(series, axis=1) > 0)
    if not usable.any():
        raise InputError(f"{name}: no voxel changes over time. Check that this is the BOLD run.")
    mean = candidates.put(series.mean(axis=1, dtype=np.float64))
    sd = candidates.put(_row_sd(series))
    notes = list(image.warnings)
    if given_mask is not None:
        usable &= candidates.put(given_mask.nearest(candidates.world_mm) > 0)
        if not usable.any():
            raise InputError(f"{name}: the mask covers none of the run. Give one in its space.")
    baseline = has_baseline(mean, sd, usable)
    if not baseline:
        inside = usable
        notes.append(
            f"{name}: the data have no baseline (demeaned or z-scored), so there is no percent "
            "change. Signals are in standard deviations."
        )
    elif given_mask is None:
        inside = find_brain(mean, usable)
    else:
        inside = usable & (mean > 0)
    mask = Mask.from_array(inside, image.grid)
    return Run(series[mask.take(candidates.rows.data)], mask, tr_s, name, baseline, tuple(notes))


def _read_varying(image: Image, progress: Progress) -> tuple[Mask, Floats]:
    """Read, in one pass, the voxels that are ever other than zero."""
    pieces: list[tuple[Bools, Floats]] = []
    ever = np.zeros(image.grid.shape, dtype=bool)
    done = 0
    for chunk in image.chunks():
        present = np.asarray((chunk != 0).any(axis=3))
        pieces.append((present, chunk[present]))
        ever |= present
        done += chunk.shape[3]
        progress(done / image.n_volumes, f"Reading {image.path.name}")
    mask = Mask.from_array(ever, image.grid)
    series = np.zeros((len(mask), image.n_volumes), dtype=np.float32)
    while pieces:
        present, values = pieces.pop()
        series[mask.rows.data[present], done - values.shape[1] : done] = values
        done -= values.shape[1]
    return mask, series


def _row_sd(series: Floats) -> Floats:
    blocks = range(0, len(series), 8192)
    return np.concatenate([series[start : start + 8192].std(axis=1) for start in blocks])
