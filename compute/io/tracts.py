"""Streamlines from TrackVis, MRtrix, TRX and legacy VTK files, in world mm."""

import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.streamlines.tck import TckFile
from nibabel.streamlines.trk import TrkFile

from boldscope.compute.arrays import Array
from boldscope.compute.errors import InputError
from boldscope.compute.fibres.streamlines import Streamlines
from boldscope.compute.io.files import extension, natural_key, require_file
from boldscope.compute.io.polydata import read_polydata
from boldscope.compute.limits import Limit

TRACT_EXTENSIONS = (".trk", ".tck", ".trx", ".vtk")

_FARTHEST_MM = 10_000
_MOST_BYTES_PER_STREAMLINE = 4000


def read_tracts(path: Path) -> Streamlines:
    """Read a file, or all the bundles in a folder. Coordinates are taken as the file gives them."""
    if path.is_dir():
        return replace(Streamlines.joined([*map(_read_file, tracts_in(path))]), name=path.name)
    return _read_file(path)


def tracts_in(folder: Path) -> list[Path]:
    """List a folder's tract files in natural order, and refuse a folder without any."""
    files = [file for file in folder.glob("[!.]*") if extension(file) in TRACT_EXTENSIONS]
    if not files:
        raise InputError(f"{folder}: the folder holds no .trk, .tck, .trx or .vtk file. Give one.")
    return sorted(files, key=lambda file: natural_key(file.name))


def _read_file(path: Path) -> Streamlines:
    require_file(path)
    readers = {".trk": _read_nibabel, ".tck": _read_nibabel, ".trx": _read_trx, ".vtk": _read_vtk}
    if extension(path) not in readers:
        raise InputError(f"{path.name}: this is not a tract file. Give .trk, .tck, .trx or .vtk.")
    try:
        return _usable(readers[extension(path)](path))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # nibabel, gzip, zipfile and struct each raise their own
        raise InputError(
            f"{path.name}: the tracts are cut short or damaged. Copy or export them again."
        ) from error


def _read_nibabel(path: Path) -> Streamlines:
    is_trk = extension(path) == ".trk"
    reader: Any = TrkFile if is_trk else TckFile
    with warnings.catch_warnings(record=True, action="always") as doubts:
        # A full load replaces the count that the header promised with the count that it found.
        header = reader._read_header(str(path))
        promised = int(header["nb_streamlines"] if is_trk else header.get("count", 0))
        Limit.STREAMLINES.check(promised, path.name)
        lines = reader.load(str(path)).streamlines
    if len(lines) < promised:
        raise InputError(
            f"{path.name}: the header promises {promised:,} streamlines and the file holds "
            f"{len(lines):,}, so it is cut short. Copy or export it again."
        )
    notes = [f"{path.name}: {doubt.message}" for doubt in doubts]
    if is_trk and header["dimensions"].max() > 1 and not header["voxel_to_rasmm"][:3, 3].any():
        notes.append(
            f"{path.name}: the header has no origin, so the fibres probably lie outside the "
            "brain. Export them again with the anatomical image as the reference."
        )
    n_points = np.fromiter(map(len, lines), np.int64, len(lines))
    found = Streamlines.from_lengths(lines.get_data().reshape(-1, 3), n_points, path.name)
    return replace(found, warnings=tuple(dict.fromkeys(notes)))


def _read_trx(path: Path) -> Streamlines:
    """Read the two arrays that matter. Their names give their types: ``positions.3.float16``."""
    with zipfile.ZipFile(path) as archive:

        def array(name: str, bytes_per_streamline: int) -> Array:
            (entry,) = (e for e in archive.infolist() if e.filename.startswith(f"{name}."))
            Limit.STREAMLINES.check(entry.file_size // bytes_per_streamline, path.name)
            dtype = np.dtype(entry.filename.rpartition(".")[2]).newbyteorder("<")
            return np.frombuffer(archive.read(entry), dtype)

        offsets = array("offsets", 8).astype(np.int64)
        points_mm = array("positions", _MOST_BYTES_PER_STREAMLINE).reshape(-1, 3)
    if offsets[-1] != len(points_mm):  # early writers left the closing offset out
        offsets = np.append(offsets, len(points_mm))
    return Streamlines(points_mm, offsets, path.name)


def _read_vtk(path: Path) -> Streamlines:
    lines = read_polydata(path, "LINES")
    return Streamlines.from_lengths(lines.points_mm[lines.members], lines.sizes, path.name)


def _usable(found: Streamlines) -> Streamlines:
    """Drop single points, and lines with a point that is not finite or is metres away."""
    Limit.STREAMLINES.check(len(found), found.name)
    if found.offsets[0] or found.offsets[-1] != len(found.points_mm) or any(found.n_points < 0):
        raise ValueError("the offsets do not fit the points")
    keep = found.n_points >= 2
    astray = np.flatnonzero(~(np.abs(found.points_mm.ravel()) < _FARTHEST_MM)) // 3
    keep[np.searchsorted(found.offsets, astray, side="right") - 1] = False
    if not keep.any():
        raise InputError(
            f"{found.name}: the file holds no streamlines. Give the output of a tractography."
        )
    if keep.all():
        return found
    note = (
        f"{found.name}: {np.count_nonzero(~keep):,} of {len(found):,} streamlines have a single "
        "point or an impossible coordinate, and are left out."
    )
    return replace(found.take(np.flatnonzero(keep)), warnings=(*found.warnings, note))
