"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

RunPath = Annotated[Path, Argument(metavar="RUN", help="A 4-D image, or a folder of 3-D volumes.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write to.")]
EventsPath = Annotated[
    Path | None, Option("--events", help="A table of onset, duration and trial_type, in seconds.")
]
Tr = Annotated[float | None, Option("--tr", help="The TR in seconds, overriding the files'.")]
MaskPath = Annotated[
    Path | None, Option("--mask", help="The voxels to analyse. Default: the brain.")
]
ConfoundsPath = Annotated[
    Path | None, Option("--confounds", help="Nuisance signals, one row per volume.")
]
ToMniPath = Annotated[
    Path | None, Option("--to-mni", help="A 4 × 4 text matrix from world mm to MNI mm.")
]
