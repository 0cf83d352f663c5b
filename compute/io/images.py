"""Images in every format that nibabel reads, and NIfTI output."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from boldscope.compute.arrays import Array, Floats
from boldscope.compute.errors import InputError
from boldscope.compute.grid import Grid, Volume
from boldscope.compute.io.files import extension, natural_key, require_file
from boldscope.compute.limits import Limit

IMAGE_EXTENSIONS = (".nii", ".hdr", ".head", ".mgz", ".mgh")
"""One extension per format; ``.img`` and ``.BRIK`` open too, through their headers."""

_CHUNK_VALUES = 16_000_000
_AFNI_SPACES = {"TLRC": 3, "MNI": 4}

# nibabel logs the header faults that it repairs; what matters of them becomes a warning here.
logging.getLogger("nibabel.global").setLevel(logging.CRITICAL)


@dataclass(frozen=True, eq=False)
class Image:
    """What the header of an image says. The voxels stay on disk until they are asked for."""

    path: Path
    files: tuple[Path, ...]
    grid: Grid
    n_volumes: int
    xform_code: int
    header: Any
    warnings: tuple[str, ...]

    @property
    def description(self) -> str:
        """The header's free text, where SPM names the statistic."""
        if not isinstance(self.header, nib.AnalyzeHeader):
            return ""
        return bytes(self.header["descrip"]).split(b"\0")[0].decode("latin-1")

    def chunks(self) -> Iterator[Floats]:
        """Read the volumes in order, a few at a time, as float32 (x, y, z, k)."""
        step = max(1, _CHUNK_VALUES // math.prod(self.grid.shape))
        for file in self.files:
            with _reading(file, "the data are cut short or damaged", "Copy or export it again."):
                data = _load(file).dataobj
                n_volumes = math.prod(data.shape[3:])
                if n_volumes <= step:
                    yield np.asarray(data, dtype=np.float32).reshape(*self.grid.shape, -1)
                    continue
                time_axis = 3 + int(np.argmax(data.shape[3:]))
                for start in range(0, n_volumes, step):
                    chunk = data[(slice(None),) * time_axis + (slice(start, start + step),)]
                    yield np.asarray(chunk, dtype=np.float32).reshape(*self.grid.shape, -1)

    def volume(self) -> Volume:
        """Read a 3-D image."""
        if self.n_volumes > 1:
            raise InputError(
                f"{self.path.name}: this image has {self.n_volumes} volumes where a single 3-D "
                "volume is needed. Give a 3-D image."
            )
        (data,) = self.chunks()
        return Volume(data[..., 0], self.grid)


def open_image(path: Path) -> Image:
    """Read the header of an image, or of a folder of 3-D volumes that form one run."""
    if not path.is_dir():
        return _open_file(path)
    files = volumes_in(path)
    if not files:
        raise InputError(f"{path}: the folder holds no images. Give a NIfTI file or its folder.")
    first, *others = (_open_file(file) for file in files)
    for image in (first, *others):
        if image.n_volumes > 1 or image.grid.shape != first.grid.shape:
            raise InputError(
                f"{path.name}: {image.path.name} is not a 3-D volume of the same size as the "
                "others, so the folder is not one run. Give the run's own file or folder."
            )
    notes = first.warnings
    if not all(image.grid.same_as(first.grid) for image in others):
        notes += (
            f"{path.name}: the volumes' affines differ, as after realignment without reslicing. "
            "The first one's is used for all, so motion is not corrected.",
        )
    return Image(path, files, first.grid, len(files), first.xform_code, first.header, notes)


def volumes_in(folder: Path) -> tuple[Path, ...]:
    """List a folder's images in natural order."""
    try:
        images = [file for file in folder.iterdir() if is_image(file)]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Check its permissions.") from error
    return tuple(sorted(images, key=lambda file: natural_key(file.name)))


def is_image(path: Path) -> bool:
    """Tell by its name whether a file is an image, or the header of a pair."""
    return extension(path) in IMAGE_EXTENSIONS and not path.name.startswith(".")


def write_image(
    path: Path,
    data: Array,
    grid: Grid,
    *,
    xform_code: int = 2,
    tr_s: float | None = None,
    description: str = "",
    intent: tuple[float, ...] = (),
) -> None:
    """Write a 3-D or 4-D array as NIfTI-1. ``intent`` is a NIfTI intent code and its parameters."""
    image = nib.Nifti1Image(data, grid.affine, dtype=data.dtype)
    image.set_sform(grid.affine, xform_code or 2)
    image.set_qform(grid.affine, xform_code or 2)
    image.header.set_xyzt_units("mm", "sec")
    image.header["descrip"] = description.encode("latin-1", "replace")[:79]
    for field, value in zip(("intent_code", "intent_p1", "intent_p2"), intent, strict=False):
        image.header[field] = value
    if tr_s is not None:
        image.header["pixdim"][4] = tr_s
    image.to_filename(path)


def _open_file(path: Path) -> Image:
    require_file(path)
    _refuse_other_kinds(path)
    remedy = "Give a NIfTI, Analyze, AFNI or MGZ image, or copy this one again."
    with _reading(path, "this is not a readable image", remedy):
        image = _load(path)
        shape = tuple(int(n) for n in image.shape)
        affine = np.array(image.affine, dtype=np.float64)
        kind = image.get_data_dtype().kind
    Limit.IMAGE_VALUES.check(math.prod(shape), path.name)
    if min(shape, default=0) < 1 or sum(n > 1 for n in shape[3:]) > 1 or kind not in "iuf":
        raise InputError(
            f"{path.name}: an image of shape {shape} and type {image.get_data_dtype()} is neither "
            "a volume nor a series of volumes. Give a 3-D or 4-D image of real numbers."
        )
    if not np.isfinite(affine).all() or abs(np.linalg.det(affine[:3, :3])) < 1e-12:
        raise InputError(
            f"{path.name}: the header's affine is degenerate, so the voxels have no place in "
            "the world. Repair the header, or export the image again."
        )
    x, y, z = (*shape, 1, 1)[:3]
    code, notes = _placement(path, image.header)
    grid = Grid((x, y, z), affine)
    return Image(path, (path,), grid, math.prod(shape[3:]), code, image.header, notes)


def _refuse_other_kinds(path: Path) -> None:
    with path.open("rb") as file:
        is_dicom = file.read(132)[128:] == b"DICM"
    if is_dicom:
        raise InputError(f"{path.name}: this is DICOM. Convert it to NIfTI with dcm2niix.")
    name = path.name.lower()
    if name.endswith((".dtseries.nii", ".dscalar.nii", ".ptseries.nii", ".dlabel.nii", ".gii")):
        kind = "GIFTI" if name.endswith(".gii") else "CIFTI"
        raise InputError(
            f"{path.name}: this is {kind}, which holds data on a surface. "
            "Give the volumetric NIfTI file of the same run."
        )


def _placement(path: Path, header: Any) -> tuple[int, tuple[str, ...]]:
    """Give the NIfTI code of the space that the affine leads to, and any doubt about it."""
    assumed = (
        f"{path.name}: the header has no orientation, so LEFT AND RIGHT ARE ASSUMED (the first "
        "axis runs right to left), and its voxel size may be wrong too."
    )
    if isinstance(header, nib.Nifti1Header):
        sform, sform_code = header.get_sform(coded=True)
        if sform_code and header["qform_code"] and _qform_is_mirrored(header, sform):
            return int(sform_code), (
                f"{path.name}: the sform and the qform DISAGREE ON LEFT AND RIGHT. The sform is "
                "used; check the image against a known landmark.",
            )
        code = int(sform_code or header["qform_code"])
        return code, () if code else (assumed,)
    if isinstance(header, nib.AnalyzeHeader):
        return 2, () if path.with_suffix(".mat").exists() else (assumed,)
    if isinstance(header, nib.brikhead.AFNIHeader):
        return _AFNI_SPACES.get(header.get_space(), 1), ()
    return 1, ()


def _qform_is_mirrored(header: Any, sform: Floats) -> bool:
    qform_is_left_handed = bool(header["pixdim"][0] < 0)
    return qform_is_left_handed != bool(np.linalg.det(sform[:3, :3]) < 0)


def _load(path: Path) -> Any:
    # An open handle lets consecutive chunks of a .gz continue where the last one ended.
    keep_open = {"keep_file_open": True} if extension(path) == ".nii" else {}
    with warnings.catch_warnings(action="ignore"):
        return nib.load(path, **keep_open)


@contextmanager
def _reading(path: Path, cause: str, remedy: str) -> Iterator[None]:
    # nibabel, gzip and zlib raise a dozen unrelated types on damaged input.
    try:
        yield
    except MemoryError:
        raise
    except FileNotFoundError as error:
        raise InputError(
            f"{path.name}: the other file of this pair is missing ({error}). Keep both together."
        ) from error
    except Exception as error:
        raise InputError(f"{path.name}: {cause}. {remedy}") from error
