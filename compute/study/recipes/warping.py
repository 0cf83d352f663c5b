"""Time warping as a stored analysis."""

from boldscope.compute.activation.warping.analysis import Warping, warp_run
from boldscope.compute.activation.warping.parameters import WarpingParameters
from boldscope.compute.progress import Progress, portion
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.store import Analysis


def warping(scan: Scan, parameters: WarpingParameters) -> Analysis[Warping]:
    """The run's distance, z and latency maps."""

    def compute(progress: Progress) -> Warping:
        events = scan.require_events("time warping")
        run = scan.run.get(portion(progress, 0, 0.3))
        confounds = scan.confounds if parameters.use_confounds else None
        return warp_run(run, events, confounds, parameters, portion(progress, 0.3, 1))

    files = scan.files(scan.source.events, scan.source.confounds)
    return scan.analysis("warping", 2, (scan.run, files, parameters), compute)
