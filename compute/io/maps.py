"""Statistical maps, with their kind and degrees of freedom as SPM, FSL and NIfTI store them."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import nibabel as nib
import numpy as np

from boldscope.compute.errors import InputError, require_choice
from boldscope.compute.grid import Mask
from boldscope.compute.io.feat import read_design
from boldscope.compute.io.files import stem
from boldscope.compute.io.images import Image, open_image, write_image
from boldscope.compute.io.search_volume import search_volume_beside, with_search_volume
from boldscope.compute.io.spm import models_beside, read_model
from boldscope.compute.io.tables import read_matrix
from boldscope.compute.statmap import N_DF, Statistic, StatMap

_NUMBER = r"(\d+(?:\.\d*)?)"
_SPM = re.compile(rf"SPM\{{([TF])_\[{_NUMBER}(?:, *{_NUMBER})?\]\}}(?:.*?contrast \d+: *(.*))?")
_INTENTS: dict[int, Statistic] = {3: "t", 4: "F", 5: "z"}
_KINDS: dict[str, Statistic] = {"t": "t", "z": "z", "f": "F"}
_KIND_IN_NAME = re.compile(
    r"^(?:thresh_)?([tzf])f?stat\d*$|_stat-([tzf])(?:_|$)|^spm([tf])_\d+$", re.IGNORECASE
)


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
        stat = _INTENTS[int(header["intent_code"])]
        df = (float(header["intent_p1"]), float(header["intent_p2"]))[: N_DF[stat]]
        known = all(0 < value < np.inf for value in df)
        return MapKind(_title(image.path), stat, df if known else _fsl_df(image, stat))
    if named := _KIND_IN_NAME.search(name):
        stat = _KINDS[(named[1] or named[2] or named[3]).lower()]
        return MapKind(_title(image.path), stat, _fsl_df(image, stat))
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
    is_spm = _SPM.search(image.description) or re.fullmatch(r"spm[TF]_\d+", stem(path))
    return with_search_volume(_with_spm_model(found, path) if is_spm else found, path)


def fill_unstated_kind(statmap: StatMap, stat: Statistic | None, df: tuple[float, ...]) -> StatMap:
    """Fill in the user's answers where the file does not say what the map holds."""
    if stat is not None:
        require_choice("The statistic (--stat)", stat, tuple(N_DF))
    kind = statmap.stat or stat
    fits = kind is not None and stat in (None, kind) and len(df) == N_DF[kind]
    return replace(statmap, stat=kind, df=statmap.df or (df if fits else ()))


def map_companions(path: Path) -> list[Path]:
    """List the files that :func:`read_map` may read beside a map. They need not exist."""
    return [*models_beside(path), path.parent / "dof", _design_of(path), search_volume_beside(path)]


def write_map(path: Path, statmap: StatMap, xform_code: int = 2, remark: str = "") -> None:
    """Write a map with its kind and degrees of freedom in the header, as SPM does."""
    df = ",".join(f"{value:.1f}" for value in statmap.df)
    description = remark or statmap.name
    if statmap.stat in ("t", "F") and df:
        description = f"SPM{{{statmap.stat.upper()}_[{df}]}} {remark}- contrast 1: {statmap.name}"
    intents = {stat: code for code, stat in _INTENTS.items()}
    write_image(
        path,
        statmap.mask.put(statmap.values.astype(np.float32)),
        statmap.mask.grid,
        xform_code=xform_code,
        description=description,
        intent=(intents[statmap.stat], *statmap.df) if statmap.stat else (),
    )


def _design_of(path: Path) -> Path:
    folder = path.absolute().parent
    return (folder.parent if folder.name == "stats" else folder) / "design.fsf"


def _title(path: Path) -> str:
    """Name a FEAT map after its contrast, and any other after its file."""
    numbered = re.fullmatch(r"(?:thresh_)?[zt]stat(\d{1,4})", stem(path))
    try:
        title = numbered and read_design(_design_of(path)).contrast_name(int(numbered[1]))
    except InputError:
        title = None  # most maps have no design beside them
    return title or stem(path)


def _fsl_df(image: Image, stat: Statistic) -> tuple[float, ...]:
    dof = image.path.with_name("dof")
    return (float(read_matrix(dof)[0, 0]),) if stat == "t" and dof.is_file() else ()


def _with_spm_model(found: StatMap, path: Path) -> StatMap:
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
            and all(abs(model.error_df - df) < 0.06 for df in found.df[-1:])  # rounded to 0.1
        ):
            known = found.df or found.stat == "t"
            df = (*found.df[:-1], round(model.error_df, 6)) if known else ()
            titles = (c.name for c in model.contrasts if c.map_stem == stem(path))
            # The header cuts a title short at 80 bytes, or has none.
            name = next((t for t in titles if t.startswith(found.name) or not found.df), found.name)
            return replace(
                found, name=name, df=df, resels=model.resels, n_searched=model.n_searched
            )
        if model_path.name == "SPM.mat":
            doubts.append(f"{path.name}: the SPM.mat beside it is another model's, and is unused.")
    return replace(found, warnings=(*found.warnings, *doubts))
