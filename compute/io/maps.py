"""Statistical maps, with their kind and degrees of freedom as SPM, FSL and NIfTI store them."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import nibabel as nib
import numpy as np

from boldscope.compute.errors import InputError
from boldscope.compute.grid import Mask
from boldscope.compute.io.files import stem
from boldscope.compute.io.images import Image, open_image, write_image
from boldscope.compute.io.spm import models_beside, read_model
from boldscope.compute.io.tables import read_matrix
from boldscope.compute.statmap import Statistic, StatMap

_NUMBER = r"(\d+(?:\.\d*)?)"
_SPM = re.compile(rf"SPM\{{([TF])_\[{_NUMBER}(?:, *{_NUMBER})?\]\}}(?:.*?contrast \d+: *(.*))?")
_INTENTS: dict[int, tuple[Statistic, int]] = {3: ("t", 1), 4: ("F", 2), 5: ("z", 0)}
_KINDS: dict[str, Statistic] = {"t": "t", "z": "z", "f": "F"}
_KIND_IN_NAME = re.compile(r"^(?:thresh_)?([tzf])f?stat\d*$|_stat-([tzf])(?:_|$)", re.IGNORECASE)


@dataclass(frozen=True)
class MapKind:
    """What a map's header and name say of it."""

    name: str
    stat: Statistic | None
    df: tuple[float, ...] = ()


def identify(image: Image) -> MapKind:
    """Read SPM's description, else the NIfTI intent, else an FSL or BIDS file name."""
    name = stem(image.path)
    if spm := _SPM.search(image.description):
        df = tuple(float(number) for number in spm.group(2, 3) if number)
        return MapKind((spm[4] or name).strip(), _KINDS[spm[1].lower()], df)
    header = image.header
    if isinstance(header, nib.Nifti1Header) and int(header["intent_code"]) in _INTENTS:
        stat, n_df = _INTENTS[int(header["intent_code"])]
        df = (float(header["intent_p1"]), float(header["intent_p2"]))[:n_df]
        return MapKind(name, stat, df if all(value > 0 for value in df) else _fsl_df(image, stat))
    if named := _KIND_IN_NAME.search(name):
        stat = _KINDS[(named[1] or named[2]).lower()]
        return MapKind(name, stat, _fsl_df(image, stat))
    return MapKind(name, None)


def read_map(path: Path) -> StatMap:
    """Read a map. Voxels that hold 0 or NaN lay outside the model's mask and are not tests."""
    image = open_image(path)
    data = image.volume().data
    mask = Mask.from_array(np.isfinite(data) & (data != 0), image.grid)
    if not len(mask):
        raise InputError(f"{path.name}: every voxel is 0 or NaN. Give an unthresholded map.")
    kind = identify(image)
    found = StatMap(mask.take(data), mask, kind.name, kind.stat, kind.df, warnings=image.warnings)
    if stem(path).lower().startswith("thresh") or "thresholded" in image.description:
        note = f"{path.name}: it seems thresholded already, which makes corrections too lenient."
        found = replace(found, warnings=(*found.warnings, note))
    return _with_search_volume(found, path) if _SPM.search(image.description) else found


def write_map(path: Path, statmap: StatMap, xform_code: int = 2, remark: str = "") -> None:
    """Write a map with its kind and degrees of freedom in the header, as SPM does."""
    df = ",".join(f"{value:.1f}" for value in statmap.df)
    description = remark or statmap.name
    if statmap.stat in ("t", "F") and df:
        description = f"SPM{{{statmap.stat.upper()}_[{df}]}} {remark}- contrast 1: {statmap.name}"
    intents = {stat: code for code, (stat, _) in _INTENTS.items()}
    write_image(
        path,
        statmap.mask.put(statmap.values.astype(np.float32)),
        statmap.mask.grid,
        xform_code=xform_code,
        description=description,
        intent=(intents[statmap.stat], *statmap.df) if statmap.stat else (),
    )


def _fsl_df(image: Image, stat: Statistic) -> tuple[float, ...]:
    dof = image.path.with_name("dof")
    return (float(read_matrix(dof)[0, 0]),) if stat == "t" and dof.is_file() else ()


def _with_search_volume(found: StatMap, path: Path) -> StatMap:
    """Add the resels of the SPM.mat beside the map, if that is the model it came from."""
    doubts = []
    for model_path in models_beside(path):
        try:
            model = read_model(model_path)
        except InputError as error:
            doubts.append(str(error))
            continue
        if (
            model.resels
            and model.error_df
            and model.shape == found.mask.grid.shape
            and abs(model.error_df - found.df[-1]) < 0.06  # the header rounds to one decimal
        ):
            df = (*found.df[:-1], round(model.error_df, 6))
            return replace(found, df=df, resels=model.resels, n_searched=model.n_searched)
        if model_path.name == "SPM.mat":
            doubts.append(f"{path.name}: the SPM.mat beside it is another model's, and is unused.")
    return replace(found, warnings=(*found.warnings, *doubts))
