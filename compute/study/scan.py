"""A run's files together with the store: the starting point of every analysis."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.errors import InputError
from boldscope.compute.events import Confounds, Events
from boldscope.compute.io.confounds import read_confounds
from boldscope.compute.io.events import read_events
from boldscope.compute.io.images import Image, open_image
from boldscope.compute.io.maps import read_map
from boldscope.compute.io.repetition_time import RepetitionTime, decide_tr, require_events_in_run
from boldscope.compute.io.runs import read_run, require_series
from boldscope.compute.io.spm import models_beside, read_model
from boldscope.compute.io.tables import read_matrix
from boldscope.compute.progress import Progress
from boldscope.compute.run import Run
from boldscope.compute.space import Space, decide_space
from boldscope.compute.statmap import StatMap
from boldscope.compute.study.sources import RunSource
from boldscope.compute.study.store import Analysis, Result, Store


@dataclass(frozen=True)
class Scan:
    """Opens a run's files on demand. Make a new one for each request, so changed files are seen."""

    source: RunSource
    store: Store

    def analysis(
        self,
        name: str,
        version: int,
        inputs: tuple[object, ...],
        compute: Callable[[Progress], Result],
    ) -> Analysis[Result]:
        """Describe a stored analysis. Name the run's files in ``inputs`` through :meth:`files`."""
        return Analysis(self.store, name, version, inputs, compute)

    def files(self, *paths: Path | None) -> object:
        """Identify some of the run's files, which for a simulation need not exist yet."""
        if self.source.simulation is None:
            return paths
        return self.source.simulation.token, [path and path.name for path in paths]

    def ensure_files(self) -> None:
        """Generate a simulated run's files if they are missing."""
        if self.source.simulation is not None:
            self.source.simulation.write()

    @cached_property
    def image(self) -> Image:
        """The run's header."""
        if self.source.bold is None:
            raise InputError(f"{self.source.label}: this needs a BOLD run. Open one beside it.")
        self.ensure_files()
        image = open_image(self.source.bold)
        require_series(image)
        return image

    @cached_property
    def tr(self) -> RepetitionTime:
        """The TR and where it came from."""
        return decide_tr(self.image, self.source.tr_s, self.source.sidecars, self._spm_tr_s())

    @cached_property
    def events(self) -> Events | None:
        """The events, checked against the run's length."""
        if self.source.events is None:
            return None
        self.ensure_files()
        events = read_events(self.source.events)
        require_events_in_run(events, self.image.n_volumes, self.tr)
        return events

    def require_events(self, purpose: str) -> Events:
        """Give the events, or say that ``purpose`` needs some."""
        if self.events is None:
            raise InputError(
                f"{self.image.path.name}: {purpose} needs the run's events. Pass --events with "
                "a table of onset, duration and trial_type."
            )
        return self.events

    @cached_property
    def confounds(self) -> Confounds | None:
        """The confounds, checked against the run's length."""
        if self.source.confounds is None:
            return None
        n_volumes = self.image.n_volumes
        return read_confounds(self.source.confounds, n_volumes)

    @cached_property
    def run(self) -> Analysis[Run]:
        """The masked run."""
        source = self.source

        def compute(progress: Progress) -> Run:
            if source.simulation is not None:
                progress(0, "Simulating the run")
            tr = self.tr
            mask = open_image(source.mask).volume() if source.mask else None
            run = read_run(self.image, tr.seconds, mask, progress)
            return replace(run, warnings=run.warnings + tr.warnings)

        files = self.files(source.bold, source.mask, *source.sidecars, *self._spm_models())
        return self.analysis("run", 1, (files, source.tr_s), compute)

    def statmap(self, path: Path) -> Analysis[StatMap]:
        """One of the run's maps."""

        def compute(progress: Progress) -> StatMap:
            self.ensure_files()
            return read_map(path)

        models = () if self.source.simulation else models_beside(path)
        return self.analysis("map", 1, (self.files(path, *models),), compute)

    @cached_property
    def space(self) -> Analysis[Space]:
        """The space of the run, or of its first map where there is no run."""
        source = self.source
        subject: Analysis[Run] | Analysis[StatMap]
        subject = self.run if source.bold or not source.maps else self.statmap(source.maps[0])

        def compute(progress: Progress) -> Space:
            mask = subject.get(progress).mask
            image = self.image if source.bold else open_image(source.maps[0])
            return decide_space(image.path.name, image.xform_code, mask, self.given_to_mni())

        return self.analysis("space", 1, (subject, self.files(source.to_mni)), compute)

    def given_to_mni(self) -> Floats | None:
        """Read the user's matrix from world mm to MNI mm, if there is one."""
        if self.source.to_mni is None:
            return None
        matrix = read_matrix(self.source.to_mni)
        if matrix.shape == (3, 4):
            matrix = np.vstack([matrix, [0, 0, 0, 1]])
        if matrix.shape != (4, 4) or any(matrix[3] != [0, 0, 0, 1]) or not np.linalg.det(matrix):
            raise InputError(
                f"{self.source.to_mni.name}: this is not an invertible 4 × 4 affine. Give four "
                "rows of four numbers that take world mm to MNI mm, the last being 0 0 0 1."
            )
        return matrix

    def warnings(self) -> tuple[str, ...]:
        """List what was assumed in reading the run, its events and its confounds."""
        parts = (self.run.get(), self.events, self.confounds)
        return tuple(note for part in parts if part for note in part.warnings)

    def _spm_models(self) -> list[Path]:
        if self.source.simulation is not None:
            return []
        beside = [path for path in (self.source.bold, *self.source.maps) if path]
        found = (path.with_name("SPM.mat") for path in beside if path.name)
        return [path for path in dict.fromkeys(found) if path.is_file()]

    def _spm_tr_s(self) -> float | None:
        for path in self._spm_models():
            try:
                if tr_s := read_model(path).tr_s:
                    return tr_s
            except InputError:
                continue  # reading the map reports it
        return None
