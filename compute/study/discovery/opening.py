"""Opens whatever path the user gives as a study."""

from pathlib import Path

from boldscope.compute.io.images import open_image
from boldscope.compute.study.single import single_run
from boldscope.compute.study.sources import Study


def open_study(path: Path) -> Study:
    """Find the runs at a path. Only names and headers are read, and nothing is written."""
    is_run = open_image(path).n_volumes > 1
    source = single_run(path) if is_run else single_run(None, maps=[path])
    return Study(path.name, (source,), root=path.parent)
