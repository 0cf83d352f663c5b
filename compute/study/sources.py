"""Where a study's files are. Nothing here reads them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from boldscope.compute.errors import InputError
from boldscope.compute.io.timing import OnsetUnit
from boldscope.compute.statmap import Statistic


@dataclass(frozen=True)
class Simulation:
    """Marks files that are generated on first use.

    ``token`` stands for their content in the store's keys, and ``write`` creates any that are
    missing. Several processes may call it at once.
    """

    token: str
    write: Callable[[], None]


@dataclass(frozen=True)
class RunSource:
    """One run and the files that go with it.

    ``id`` is unique in the study and safe in a URL. ``label`` names the run within its subject.
    ``bold`` is None where there are only maps or a network to show. ``sidecars`` are the JSON
    files that apply to the run, nearest first. ``anat`` holds the preferred image first.
    ``more_events`` continues ``events`` where each condition has a file. ``model`` is the SPM.mat
    or design.fsf that was fitted to the run.

    ``tr_s``, ``onset_unit``, ``events_run``, ``stat`` and ``df`` take the answers to an
    ``UnsettledError`` of that topic. The last two apply to maps that do not state their own.

    ``atlas`` is the user's own label image, whose regions ``atlas_names`` names. ``roles`` pairs
    each role with the part of ``network`` that has it, and ``node_labels`` labels its nodes.

    ``is_group`` marks results across subjects, which no group test may count as a subject.
    ``notes`` says what was assumed in pairing the files.
    """

    id: str
    subject: str
    label: str
    bold: Path | None
    task: str = ""
    events: Path | None = None
    confounds: Path | None = None
    mask: Path | None = None
    anat: tuple[Path, ...] = ()
    maps: tuple[Path, ...] = ()
    tracts: tuple[Path, ...] = ()
    surfaces: tuple[Path, ...] = ()
    network: Path | None = None
    sidecars: tuple[Path, ...] = ()
    tr_s: float | None = None
    to_mni: Path | None = None
    simulation: Simulation | None = None
    more_events: tuple[Path, ...] = ()
    model: Path | None = None
    onset_unit: OnsetUnit | None = None
    events_run: int | None = None
    stat: Statistic | None = None
    df: tuple[float, ...] = ()
    is_group: bool = False
    notes: tuple[str, ...] = ()
    atlas: Path | None = None
    atlas_names: Path | None = None
    roles: tuple[tuple[str, str], ...] = ()
    node_labels: Path | None = None

    @property
    def files(self) -> dict[str, tuple[Path, ...]]:
        """The paths that the run names, by the field that holds them."""
        values = {name: getattr(self, name) for name in self.__dataclass_fields__}
        several = {name: v if isinstance(v, tuple) else (v,) for name, v in values.items()}
        return {name: v for name, v in several.items() if v and isinstance(v[0], Path)}


@dataclass(frozen=True)
class Study:
    """Runs in display order, participants' fields by subject, and what was assumed or skipped."""

    name: str
    runs: tuple[RunSource, ...]
    root: Path | None = None
    participants: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()

    @property
    def subjects(self) -> tuple[str, ...]:
        """The subjects, in order."""
        return tuple(dict.fromkeys(run.subject for run in self.runs))

    def runs_of(self, subject: str) -> tuple[RunSource, ...]:
        """List one subject's runs."""
        return tuple(run for run in self.runs if run.subject == subject)

    def run(self, run_id: str) -> RunSource:
        """Look a run up by id; the empty id is the first run."""
        for run in self.runs:
            if run_id in (run.id, ""):
                return run
        raise InputError(f'{self.name} has no run "{run_id}". Choose a subject and a run above.')
