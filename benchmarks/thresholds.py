"""A new threshold with its cluster table and MIPs, beside nilearn's three calls for the same."""

import warnings
from collections.abc import Iterator

import matplotlib
import nibabel as nib
import numpy as np
from nilearn import glm, plotting, reporting

from benchmarks.harness import (
    REAL_DATA,
    Comparison,
    event_related_scan,
    peak_mb,
    require_agreement,
    timed,
)
from boldscope.compute.activation.projections import project
from boldscope.compute.activation.thresholds import (
    Correction,
    ThresholdParameters,
    threshold_map,
    with_kind,
)
from boldscope.compute.io.maps import read_map
from boldscope.compute.statmap import StatMap


def compare() -> Iterator[Comparison]:
    """Read the t map as z, the only kind that nilearn thresholds, and use its connectivity.

    nilearn's glass brain is built but never rasterised, as the browser paints ours.
    """
    matplotlib.use("agg")
    path = REAL_DATA / "auditory/spm_2mm/spmT_0002.nii"
    if path.is_file():
        statmap = read_map(path)
    else:
        scan = event_related_scan()
        statmap = scan.statmap(scan.source.maps[0]).get()
    yield _compare(with_kind(statmap, "z", None), 0.001, "none", "fpr")
    yield _compare(with_kind(statmap, "z", None), 0.01, "fdr", "fdr")


def _compare(statmap: StatMap, alpha: float, correction: Correction, control: str) -> Comparison:
    mask, parameters = statmap.mask, ThresholdParameters(alpha, correction, connectivity=6)
    image = nib.Nifti1Image(mask.put(statmap.values.astype(np.float64)), mask.grid.affine)
    inside = nib.Nifti1Image(mask.put(np.ones(len(mask), np.uint8)), mask.grid.affine)

    def ours():
        result = threshold_map(statmap, parameters)
        kept = result.labels > 0
        return (
            result,
            result.clusters,
            project(statmap.values[kept], mask.world_mm[kept], mask.grid),
        )

    def theirs():
        with warnings.catch_warnings(action="ignore"):
            kept, height = glm.threshold_stats_img(
                image, inside, alpha, height_control=control, two_sided=False
            )
            table = reporting.get_clusters_table(kept, height)
            plotting.plot_glass_brain(kept, threshold=height).close()
        return kept, table

    mine, peer = timed(ours, 10), timed(theirs)
    (result, clusters, _), (kept, table) = mine.answer, peer.answer
    same_voxels = np.array_equal(mask.take(kept.get_fdata()) > 0, result.labels > 0)
    sizes_mm3 = sorted(size for size in table["Cluster Size (mm3)"] if size != "")
    same_sizes = np.allclose(sizes_mm3, sorted(c.volume_mm3 for c in clusters), atol=1)
    require_agreement(same_voxels and same_sizes, str(parameters))
    work = f"Threshold, clusters and MIPs at {parameters}, {len(mask):,} voxels"
    return Comparison(work, "nilearn", mine.seconds, peer.seconds, 30, peak_mb(ours))
