"""``boldscope demo``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def demo(
    folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")],
    seed: Annotated[int, Option("--seed", help="Another seed gives other subjects.")] = 0,
    subjects: Annotated[int, Option("--subjects", help="How many subjects, up to 12.")] = 12,
) -> None:
    """Write the simulated demo study as BIDS."""
    from boldscope.app.cli.batch import progress_bar, writing_to
    from boldscope.compute.demo.write import write_study

    with writing_to(folder), progress_bar() as progress:
        write_study(folder, seed, subjects, progress)
    print(f"Wrote the simulated study to {folder}")
