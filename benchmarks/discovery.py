"""Listing a study of 1,000 subjects, and reading a run ten times the length of ``faces``."""

import gc
import gzip
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import nibabel as nib
import numpy as np

from benchmarks.harness import Comparison, peak_mb, require_agreement, scratch, timed
from boldscope.compute.io.images import open_image
from boldscope.compute.io.runs import read_run
from boldscope.compute.study.discovery.opening import open_study
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.sources import Study
from boldscope.compute.study.store import Store

_N_SUBJECTS = 1000
_BUDGET_S = 5.0
_MNI = "space-MNI152NLin2009cAsym"
_LAYOUTS = {
    "BIDS with fMRIPrep": (
        "{s}/anat/{s}_T1w.nii.gz",
        "{s}/func/{s}_task-a_run-{r}_bold.nii.gz",
        "{s}/func/{s}_task-a_run-{r}_events.tsv",
        f"derivatives/fmriprep/{{s}}/anat/{{s}}_{_MNI}_desc-preproc_T1w.nii.gz",
        *(
            f"derivatives/fmriprep/{{s}}/func/{{s}}_task-a_run-{{r}}_{end}"
            for end in (
                f"{_MNI}_desc-preproc_bold.nii.gz",
                f"{_MNI}_desc-preproc_bold.json",
                f"{_MNI}_desc-brain_mask.nii.gz",
                f"{_MNI}_boldref.nii.gz",
                "desc-confounds_timeseries.tsv",
            )
        ),
    ),
    "plain folders": (
        "{s}/anat/T1.nii.gz",
        "{s}/run{r}/bold.nii.gz",
        "{s}/run{r}/events.tsv",
        "{s}/run{r}/rp_bold.txt",
    ),
}


def compare() -> Iterator[Comparison]:
    """Time the listings against their budget, and a long run against nibabel."""
    for name, patterns in _LAYOUTS.items():
        root = _write_study(scratch(name), patterns)
        ours = timed(lambda root=root: open_study(root))
        work = f"Listing {_N_SUBJECTS:,} subjects of two runs, {name}"
        require_agreement(
            sum(bool(run.events) for run in ours.answer.runs) == 2 * _N_SUBJECTS, work
        )
        peak = peak_mb(lambda root=root: open_study(root))
        yield Comparison(work, "the budget", ours.seconds, _BUDGET_S, 1, peak)
    print(_memory_held(ours.answer))
    yield _long_run()


def _write_study(root: Path, patterns: tuple[str, ...]) -> Path:
    data = np.random.default_rng(0).normal(1000, 10, (12, 12, 12, 20)).astype(np.float32)
    image = nib.Nifti1Image(data, np.eye(4))
    content = root.with_suffix(".nii.gz")
    content.write_bytes(gzip.compress(image.to_bytes()))
    for pattern in patterns:
        names = {pattern.format(s=f"sub-{s}", r=r) for s in range(_N_SUBJECTS) for r in (1, 2)}
        for path in (root / name for name in names):
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.suffix == ".gz":
                path.hardlink_to(content)
            else:
                path.write_text("{}")
    return root


def _memory_held(study: Study) -> str:
    """Load run after run through one store, as a server does, and see what stays allocated."""
    store, held_mb = Store(scratch("visits")), {}
    tracemalloc.start()
    for count, source in enumerate(study.runs[:300], start=1):
        Scan(source, store).run.get()
        if count % 100 == 0:
            gc.collect()
            held_mb[count] = tracemalloc.get_traced_memory()[0] / 1e6
    tracemalloc.stop()
    store.close()
    return "Memory held: " + ", ".join(f"{mb:.1f} MB after {n} runs" for n, mb in held_mb.items())


def _long_run() -> Comparison:
    shape, n_volumes = (53, 63, 46), 3510
    radius = np.linalg.norm(np.moveaxis(np.indices(shape), 0, -1) / shape - 0.5, axis=-1)
    block = np.random.default_rng(0).integers(990, 1010, (*shape, 10), dtype=np.int16)
    block *= (radius < 0.455)[..., None]
    header = nib.Nifti1Image(block, np.eye(4)).header
    header.set_data_shape((*shape, n_volumes))
    header["vox_offset"] = 352
    path = scratch("long.nii")
    with path.open("wb") as file:
        file.write(header.binaryblock + bytes(4))
        file.writelines([block.tobytes(order="F")] * (n_volumes // 10))
    ours = timed(lambda: read_run(open_image(path), 2.0), 1)
    series, mask = ours.answer.series, ours.answer.mask
    theirs = timed(lambda: mask.take(np.asarray(nib.load(path).dataobj)).astype(np.float32), 1)
    work = (
        f"Finding the brain and reading {len(mask):,} × {n_volumes} ({series.nbytes / 1e6:.0f} MB)"
    )
    require_agreement(np.array_equal(series, theirs.answer), work)
    peak = peak_mb(lambda: read_run(open_image(path), 2.0))
    return Comparison(work, "nibabel given the mask", ours.seconds, theirs.seconds, 0.5, peak)
