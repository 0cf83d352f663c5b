"""Cortical surfaces from GIFTI, FreeSurfer, legacy VTK and BrainNet files, in world mm."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import nibabel as nib
import numpy as np
from nibabel.freesurfer.io import read_geometry

from boldscope.compute.arrays import Array
from boldscope.compute.errors import InputError
from boldscope.compute.io.files import extension, require_file
from boldscope.compute.io.number_rows import read_number_rows
from boldscope.compute.io.polydata import read_polydata
from boldscope.compute.limits import Limit
from boldscope.compute.mesh import Mesh
from boldscope.compute.rois.surface import Layer, Surface

_FREESURFER_MAGIC = b"\xff\xff\xfe"
_TKR_AXES = np.array([[-1, 0, 0], [0, 0, -1], [0, 1, 0]])
_UNKNOWN_SPACE = 0
_FARTHEST_MM = 10_000
_LAYERS: dict[Layer, str] = {
    "unfolded": "inflated|spher|(?<![a-z])flat(?![a-z])",
    "middle": "midthickness|midlayer|graymid",
    "white": "white|smoothwm",
    "pial": "pial",
}


@dataclass(frozen=True)
class _Found:
    vertices_mm: Array
    faces: Array
    description: str = ""
    warnings: tuple[str, ...] = ()


def read_surface(path: Path) -> Surface:
    """Read a surface, with its triangles turned outward. One of no stated layer is ``middle``."""
    require_file(path)
    readers = {".gii": _read_gifti, ".vtk": _read_vtk, ".nv": _read_nv}
    try:
        with warnings.catch_warnings(action="ignore"):
            found = readers.get(extension(path), _read_freesurfer)(path)
        mesh = _sound_mesh(found, path.name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # nibabel, expat, zlib and NumPy each raise their own
        raise InputError(
            f"{path.name}: the surface is cut short or damaged. Copy or export it again."
        ) from error
    said = f"{path.name} {found.description}".lower()
    layer = next((layer for layer, words in _LAYERS.items() if re.search(words, said)), None)
    return Surface(mesh, layer or "middle", path.name, found.warnings)


def _read_gifti(path: Path) -> _Found:
    image = nib.GiftiImage.from_filename(path)
    points, triangles = (image.get_arrays_from_intent(kind) for kind in ("pointset", "triangle"))
    if not (points and triangles):
        raise InputError(
            f"{path.name}: this holds values on a surface, not its shape. Give the .surf.gii file."
        )
    meta = points[0].meta
    layer = f"{meta.get('GeometricType', '')} {meta.get('AnatomicalStructureSecondary', '')}"
    # mris_convert leaves FreeSurfer's centred coordinates, and names no space for them.
    centre_mm = np.array([float(meta.get(f"VolGeomC_{axis}", 0)) for axis in "RAS"])
    if points[0].coordsys.dataspace != _UNKNOWN_SPACE or not centre_mm.any():
        return _Found(points[0].data, triangles[0].data, layer)
    note = f"{path.name}: FreeSurfer's offset in the file was added. Check the fit to the anatomy."
    return _Found(points[0].data + centre_mm, triangles[0].data, layer, (note,))


def _read_freesurfer(path: Path) -> _Found:
    with path.open("rb") as file:
        if file.read(3) != _FREESURFER_MAGIC:
            raise InputError(
                f"{path.name}: this is not a surface. Give GIFTI, .vtk, .nv or a FreeSurfer "
                "surface such as lh.white."
            )
        file.readline(), file.readline()
        if 12 * int(np.frombuffer(file.read(8), ">u4").sum()) > path.stat().st_size:
            raise ValueError("the header promises more than the file holds")
    vertices_mm, faces, volume = read_geometry(path, read_metadata=True)
    if not volume or not volume["valid"].startswith("1"):
        note = f"{path.name}: the file does not place it in the scanner, so it may be shifted."
        return _Found(vertices_mm, faces, warnings=(note,))
    axes = np.array([volume["xras"], volume["yras"], volume["zras"]])
    return _Found(vertices_mm @ _TKR_AXES.T @ axes + volume["cras"], faces)


def _read_vtk(path: Path) -> _Found:
    """Cut each polygon into a fan of triangles."""
    cells = read_polydata(path, "POLYGONS")
    first = np.repeat(np.cumsum(cells.sizes) - cells.sizes, cells.sizes)
    third = np.flatnonzero(np.arange(len(first)) - first >= 2)
    return _Found(cells.points_mm, cells.members[np.column_stack([first[third], third - 1, third])])


def _read_nv(path: Path) -> _Found:
    """Read a count and that many vertices, then a count and that many faces, numbered from 1."""
    values = read_number_rows(path).values
    end = 1 + 3 * int(values[0])
    faces = values[end + 1 :].reshape(-1, 3)
    if len(faces) != values[end] or (faces != faces.round()).any():
        raise ValueError("the faces do not match their count")
    return _Found(values[1:end].reshape(-1, 3), faces.astype(np.int64) - 1)


def _sound_mesh(found: _Found, file_name: str) -> Mesh:
    vertices_mm, faces = found.vertices_mm, found.faces
    if not faces.size:
        raise InputError(f"{file_name}: the file holds no polygons. Give a cortical surface.")
    Limit.EDGES.check(faces.size // 2, file_name)
    if vertices_mm.shape[1:] != (3,) or faces.shape[1:] != (3,):
        raise ValueError("these are not triangles in space")
    if not (np.abs(vertices_mm) < _FARTHEST_MM).all() or faces.min() < 0:
        raise ValueError("a vertex is astray")
    a, b, c = (vertices_mm - vertices_mm.mean(axis=0))[faces.T]
    inside_out = np.sum(a * np.cross(b, c)) < 0
    faces = faces[:, ::-1] if inside_out else faces
    return Mesh(vertices_mm.astype(np.float32), np.ascontiguousarray(faces, dtype=np.int32))
