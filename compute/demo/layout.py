"""Where the simulated study's files lie in its BIDS folder."""

from dataclasses import dataclass
from pathlib import Path

from boldscope.compute.demo.design import CONTRASTS, MODELLED_TASKS

DERIVATIVES = Path("derivatives", "simulation")


@dataclass(frozen=True)
class RunFiles:
    """The paths of one run, and of its subject's tracts, under ``root``."""

    root: Path
    subject: str
    task: str

    @property
    def id(self) -> str:
        """The run's id, with which its files' names begin."""
        return f"{self.subject}_task-{self.task}"

    @property
    def bold(self) -> Path:
        """The 4-D image."""
        return self.root / self.subject / "func" / f"{self.id}_bold.nii.gz"

    @property
    def sidecar(self) -> Path:
        """The image's JSON sidecar."""
        return self.bold.with_name(f"{self.id}_bold.json")

    @property
    def events(self) -> Path | None:
        """The events, which rest lacks."""
        return None if self.task == "rest" else self.bold.with_name(f"{self.id}_events.tsv")

    @property
    def confounds(self) -> Path:
        """The confounds."""
        return self._derived("func", f"{self.id}_desc-confounds_timeseries.tsv")

    @property
    def maps(self) -> dict[str, Path]:
        """The t maps, by contrast label."""
        return {
            label: self._derived("func", f"{self.id}_contrast-{label}_stat-t_statmap.nii.gz")
            for label in (CONTRASTS if self.task in MODELLED_TASKS else ())
        }

    @property
    def tracts(self) -> Path:
        """The subject's streamlines."""
        return self._derived("dwi", f"{self.subject}_tractography.tck")

    @property
    def of_run(self) -> tuple[Path, ...]:
        """Every file but the tracts."""
        paths = (self.bold, self.sidecar, self.events, self.confounds, *self.maps.values())
        return tuple(path for path in paths if path)

    def _derived(self, kind: str, name: str) -> Path:
        return self.root / DERIVATIVES / self.subject / kind / name
