"""SPM's model file, SPM.mat."""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from boldscope.compute.errors import InputError
from boldscope.compute.io.files import require_file


@dataclass(frozen=True)
class SpmModel:
    """What boldscope takes from an SPM.mat. A field is None where the file lacks it."""

    tr_s: float | None
    error_df: float | None
    shape: tuple[int, ...] | None
    resels: tuple[float, ...] | None
    n_searched: int | None


def read_mat(path: Path) -> dict[str, Any]:
    """Read the variables of a MATLAB file of any version."""
    import pymatreader  # slow to import, and most studies have no .mat file

    require_file(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            variables: dict[str, Any] = pymatreader.read_mat(path)
    except Exception as error:  # SciPy and h5py raise many types on damaged input
        raise InputError(
            f"{path.name}: this is not a readable MATLAB file. Save or copy it again."
        ) from error
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def models_beside(image_path: Path) -> list[Path]:
    """List the SPM.mat in an image's folder, then any that was renamed to ``…SPM.mat``."""
    found = [path for path in image_path.parent.glob("*SPM.mat") if not path.name.startswith(".")]
    return sorted(found, key=lambda path: (path.name != "SPM.mat", path.name))


def read_model(path: Path) -> SpmModel:
    """Read an SPM.mat of SPM5 or later."""
    require_file(path)
    return _read_model(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=64)
def _read_model(path: Path, modified_ns: int) -> SpmModel:
    spm = read_mat(path).get("SPM")
    if not isinstance(spm, dict):
        raise InputError(f"{path.name}: it holds no variable SPM. Give the model's SPM.mat.")
    tr, df, count = (
        _numbers(spm, *field) for field in (("xY", "RT"), ("xX", "erdf"), ("xVol", "S"))
    )
    shape = _numbers(spm, "xVol", "DIM")
    return SpmModel(
        tr_s=tr[0] if tr else None,
        error_df=df[0] if df else None,
        shape=tuple(map(int, shape)) or None,
        resels=_numbers(spm, "xVol", "R") or None,
        n_searched=int(count[0]) if count else None,
    )


def _numbers(spm: dict[str, Any], structure: str, field: str) -> tuple[float, ...]:
    try:
        values = np.asarray(spm[structure][field], dtype=np.float64).ravel()
    except (KeyError, TypeError, ValueError, IndexError):
        return ()
    return tuple(values.tolist()) if np.isfinite(values).all() else ()
