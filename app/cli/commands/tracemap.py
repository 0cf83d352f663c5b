"""``boldscope tracemap``."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument

from boldscope.app.cli.options import Out


def tracemap(
    tracts: Annotated[
        list[Path],
        Argument(
            metavar="TRACTS...", help="Bundles as .trk, .tck, .trx or .vtk, or their folders."
        ),
    ],
    out: Out,
) -> None:
    """Compare the shapes of fibre bundles by their trace-maps."""
    from boldscope.app.cli.batch import open_store, progress_bar, write_summary, writing_to
    from boldscope.compute.fibres import tracemap as method
    from boldscope.compute.io.files import is_folder
    from boldscope.compute.io.rois import write_square
    from boldscope.compute.io.tables import write_table
    from boldscope.compute.io.tracts import tracts_in
    from boldscope.compute.study.recipes.fibres import bundle_comparison

    files = [file for path in tracts for file in (tracts_in(path) if is_folder(path) else [path])]
    with progress_bar() as progress:
        result = bundle_comparison(open_store(), files).get(progress)
    names = _names(files)
    with writing_to(out):
        write_square(out / "distances.tsv", names, result.distances)
        write_table(
            out / "tracemaps.tsv",
            dict(zip(_SAMPLE_COLUMNS, method.SAMPLES.T, strict=True))
            | {name: one.density for name, one in zip(names, result.maps, strict=True)},
        )
        parameters = {
            "samples": method.N_SAMPLES,
            "neighbourhood": method.NEIGHBOURHOOD,
            "segment_points": method.SEGMENT_POINTS,
            "stride": method.STRIDE,
        }
        n_fibres = {name: one.n_fibres for name, one in zip(names, result.maps, strict=True)}
        write_summary(out, parameters, result.warnings, n_fibres=n_fibres)


_SAMPLE_COLUMNS = ("direction_x", "direction_y", "direction_z")


def _names(files: list[Path]) -> list[str]:
    """Name bundles by their files, with as much of the path as tells them apart."""
    from boldscope.compute.io.files import stem
    from boldscope.compute.rois.creation import unused_name

    wanted = [stem(file) for file in files]
    if len(set(wanted)) < len(wanted):
        root = os.path.commonpath([file.absolute().parent for file in files])
        wanted = [(f.absolute().parent.relative_to(root) / stem(f)).as_posix() for f in files]
    names: list[str] = []
    for name in wanted:
        names.append(unused_name(name, [*names, *_SAMPLE_COLUMNS]))
    return names
