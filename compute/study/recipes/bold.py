"""BOLD extraction and its windowed clustering."""

from boldscope.compute.bold.clustering import Clustering, ClusterParameters, cluster
from boldscope.compute.bold.extraction import Extraction, ExtractionParameters, extract
from boldscope.compute.progress import Progress, portion
from boldscope.compute.study.scan import Scan
from boldscope.compute.study.store import Analysis


def extraction(scan: Scan, parameters: ExtractionParameters) -> Analysis[Extraction]:
    """The run without its drift, confounds and noise."""

    def compute(progress: Progress) -> Extraction:
        run = scan.run.get(portion(progress, 0, 0.6))
        return extract(run, parameters, scan.events, scan.confounds, portion(progress, 0.6, 1))

    files = scan.files(scan.source.events, scan.source.confounds)
    return scan.analysis("extraction", 3, (scan.run, files, parameters), compute)


def clustering(
    scan: Scan, extraction_parameters: ExtractionParameters, cluster_parameters: ClusterParameters
) -> Analysis[Clustering]:
    """The Ward trees of the denoised run's windows."""
    extracted = extraction(scan, extraction_parameters)

    def compute(progress: Progress) -> Clustering:
        signal = extracted.get(portion(progress, 0, 0.2))
        return cluster(signal, scan.run.get().mask, cluster_parameters, portion(progress, 0.2, 1))

    return scan.analysis("clustering", 1, (extracted, cluster_parameters), compute)
