"""Builders of study folders, and of SPM's and FEAT's files."""

import gzip
from functools import cache

import nibabel as nib
import numpy as np
from scipy.io import savemat

from support.data import centred_grid, noise

EVENTS = "onset\tduration\ttrial_type\n2\t2\tgo\n10\t2\tstop\n"


@cache
def image_bytes(shape, tr_s=2.0):
    image = nib.Nifti1Image(noise(shape), centred_grid(shape[:3]).affine)
    image.header["pixdim"][4] = tr_s
    return image.to_bytes()


def put(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    content = content.encode() if isinstance(content, str) else content
    path.write_bytes(gzip.compress(content, 1) if path.suffix == ".gz" else content)
    return path


def lay_out(root, names, n_volumes=10):
    """Create each named file, with content that suits its name."""
    for name in names.split() if isinstance(names, str) else names:
        base = name.rpartition("/")[2]
        if ".nii" in base:
            is_run = "boldref" not in base and any(w in base for w in ("bold", "func_data", "epi"))
            is_run &= not any(w in base for w in ("mask", "mean", "statmap"))
            content = image_bytes((4, 5, 3, n_volumes) if is_run else (4, 5, 3))
        elif "confounds" in base and base.endswith(".tsv"):
            content = "csf\n" + "1\n" * n_volumes
        elif base.startswith("rp_") or base.endswith(".par"):
            content = "0.1 0.2 0.3 0.001 0.002 0.003\n" * n_volumes
        else:
            kinds = {"json": "{}", "tsv": EVENTS, "csv": EVENTS.replace("\t", ",")}
            content = kinds.get(base.rpartition(".")[2], "2 2 1\n10 2 1\n")
        put(root / name, content)
    return root


def shown(source, root):
    """Give a run's files by role, relative to the study."""
    return {
        role: " ".join(path.relative_to(root).as_posix() for path in paths)
        for role, paths in source.files.items()
    }


def cell(*items):
    array = np.empty((1, len(items)), dtype=object)
    for at, item in enumerate(items):
        array[0, at] = item
    return array


def _structs(records):
    array = np.empty((1, len(records)), dtype=[(key, object) for key in records[0]])
    for at, record in enumerate(records):
        array[0, at] = tuple(record.values())
    return array


def save_spm(path, sessions=(), units="scans", tr_s=2.0, contrasts=("go",), n_scans=10):
    """Write an SPM.mat. Each session is its first scan's path, and onsets by condition."""
    spm = {
        "xX": {"erdf": 8.0},
        "xVol": {"DIM": [4.0, 5, 3], "R": [1.0, 2, 3, 4], "S": 60.0},
        "xCon": _structs([{"name": name, "STAT": "T"} for name in contrasts]),
    }
    if sessions:
        scans = [f"{first},{k + 1}" for first, _ in sessions for k in range(n_scans)]
        trials = [
            [{"name": cell(n), "ons": np.array(t, float), "dur": 1.0} for n, t in onsets.items()]
            for _, onsets in sessions
        ]
        spm |= {
            "xY": {"RT": tr_s, "P": np.array(scans)},
            "xBF": {"UNITS": units},
            "nscan": [float(n_scans)] * len(sessions),
            "Sess": _structs([{"U": _structs(u), "row": np.arange(n_scans)} for u in trials]),
        }
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, {"SPM": spm})
    return path


FSF = """\
set fmri(level) 1
set fmri(tr) 2.5
set fmri(npts) 10
set fmri(ndelete) 0
set fmri(evs_orig) 2
set feat_files(1) "/elsewhere/study/s01/bold"
set fmri(evtitle1) "go left"
set fmri(shape1) 3
set fmri(convolve1) 3
set fmri(custom1) "/elsewhere/study/s01/go.txt"
set fmri(evtitle2) "blocks"
set fmri(shape2) 0
set fmri(skip2) 0
set fmri(off2) 5
set fmri(on2) 5
set fmri(phase2) 0
set fmri(stop2) -1
set fmri(conname_real.1) "go > rest"
"""


def save_feat(folder, design=FSF):
    put(folder / "design.fsf", design)
    return lay_out(
        folder,
        "filtered_func_data.nii.gz mask.nii.gz mean_func.nii.gz thresh_zstat1.nii.gz "
        "stats/zstat1.nii.gz stats/tstat1.nii.gz stats/cope1.nii.gz custom_timing_files/ev1.txt "
        "mc/prefiltered_func_data_mcf.par",
    )
