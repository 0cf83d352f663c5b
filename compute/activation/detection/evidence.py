"""Whether a component is an event or noise. Otsu's cut keeps something in any run."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import stdtr

from boldscope.compute.arrays import Floats

_MOST_VOXELS = 512
_ALPHA = 0.05


@dataclass(frozen=True)
class Evidence:
    """The volumes ``first`` to ``last`` of the rise, and how clearly the typical voxel shows it.

    ``p`` is corrected for every voxel and every span that could have been picked.
    """

    first: int
    last: int
    t: float
    p: float
    at_edge: bool

    @property
    def stands_out(self) -> bool:
        """Whether noise is an unlikely cause."""
        return self.p < _ALPHA


def weigh_evidence(
    change: Floats, nuisance: Floats, peak_volume: int, window: int, n_searched: int
) -> Evidence:
    """Test a component's unsmoothed voxels × time series for one rise around a volume.

    The statistic is the median of the voxels' own t values. That of their mean series would be
    inflated, as the voxels were chosen for rising together. ``nuisance`` holds the volumes ×
    columns that were removed from the series, and so belong in their model.
    """
    n = change.shape[1]
    first, last = _raised_span(change.mean(axis=0, dtype=np.float64), peak_volume)
    box = np.zeros(n)
    box[first : last + 1] = 1
    sample = change[:: -(-len(change) // _MOST_VOXELS)].astype(np.float64)
    # A response rises over some volumes, and a movement at once.
    shapes = (ndimage.uniform_filter1d(box, window), box)
    others = np.column_stack([np.linspace(-1, 1, n), np.ones(n), nuisance])
    df = n - others.shape[1] - 3  # the shape, the AR(1) coefficient, and the volume that it costs
    designs = (np.column_stack([shape, others]) for shape in shapes)
    t = max(float(np.median(_t_values(sample, design, df))) for design in designs)
    n_tests = n_searched * len(shapes) * n * (n + 1) / 2
    at_edge = min(first, n - 1 - last) <= window // 2
    return Evidence(first, last, t, float(min(1, n_tests * stdtr(df, -t))), at_edge)


def _raised_span(series: Floats, peak_volume: int) -> tuple[int, int]:
    """Find the span around a volume that best divides the series into high and low."""
    n = len(series)
    sums = np.concatenate([[0], np.cumsum(series - series.mean())])
    starts, stops = np.arange(peak_volume + 1)[:, None], np.arange(peak_volume + 1, n + 1)
    lengths = stops - starts
    separation = (sums[stops] - sums[starts]) / np.sqrt(np.maximum(lengths * (n - lengths), 1))
    start, stop = np.unravel_index(np.argmax(separation), separation.shape)
    return int(start), int(stops[stop]) - 1


def _t_values(series: Floats, design: Floats, df: int) -> Floats:
    """Test the design's first column in each row, under AR(1) noise common to the rows."""
    n = len(design)
    residuals = series - series @ np.linalg.pinv(design).T @ design.T
    power = np.maximum(np.vecdot(residuals, residuals), 1e-12)
    ar1 = np.median(np.vecdot(residuals[:, 1:], residuals[:, :-1]) / power)
    ar1 = min(ar1 + (design.shape[1] + 3 * ar1) / n, 0.99)  # the fit has absorbed some of it
    design, series = design[1:] - ar1 * design[:-1], series[:, 1:] - ar1 * series[:, :-1]
    solver = np.linalg.pinv(design)
    effects = series @ solver.T
    residuals = series - effects @ design.T
    variance = np.maximum(np.vecdot(residuals, residuals) / df, 1e-12)
    return np.asarray(effects[:, 0] / np.sqrt(variance * (solver[0] @ solver[0])))
