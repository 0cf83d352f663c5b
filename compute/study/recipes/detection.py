"""Model-free detection as a stored analysis."""

from dataclasses import replace

from boldscope.compute.activation.detection.analysis import detect_events, repeat_warnings
from boldscope.compute.activation.detection.parameters import DetectionParameters
from boldscope.compute.activation.detection.results import Detection
from boldscope.compute.activation.regions import atlas_in, main_regions
from boldscope.compute.progress import Progress, portion
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.store import Analysis


def detection(scan: Scan, parameters: DetectionParameters) -> Analysis[Detection]:
    """The run's components. Its events serve only to warn of repeats."""

    def compute(progress: Progress) -> Detection:
        run = scan.run.get(portion(progress, 0, 0.6))
        confounds = scan.confounds if parameters.use_confounds else None
        found = detect_events(run, confounds, parameters, portion(progress, 0.6, 1))
        if atlas := atlas_in(scan.space.get()):
            named = (
                replace(c, regions=main_regions(atlas, run.mask.world_mm[found.labels == c.label]))
                for c in found.components
            )
            found = replace(found, components=tuple(named))
        return replace(found, warnings=repeat_warnings(scan.events, found) + found.warnings)

    files = scan.files(scan.source.events, scan.source.confounds)
    return scan.analysis("detection", 2, (scan.run, scan.space, files, parameters), compute)
