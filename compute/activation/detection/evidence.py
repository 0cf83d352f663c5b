"""Whether a component is an event or noise. Otsu's cut keeps something in any run."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import stdtr

from boldscope.compute.arrays import Floats

_MOST_VOXELS = 512
_ALPHA = 0.05
_LEAST_RETURN = 0.4
_EDGE_VOLUMES = 5


@dataclass(frozen=True)
class Evidence:
    """The volumes ``first`` to ``last`` of the rise, and how clearly the typical voxel shows it.

    ``p`` is corrected for every voxel and every span that could have been picked. ``is_step``
    marks a rise without a matching fall, or the reverse, such as a movement of the head leaves.
    """

    first: int
    last: int
    t: float
    p: float
    at_edge: bool
    is_step: bool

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
    mean = change.mean(axis=0, dtype=np.float64)
    first, last = _raised_span(mean, peak_volume, window)
    box = np.zeros(n)
    box[first : last + 1] = 1
    sample = change[:: -(-len(change) // _MOST_VOXELS)].astype(np.float64)
    # A response rises over some volumes, and a movement at once.
    shapes = (ndimage.uniform_filter1d(box, window), box)
    others = np.column_stack([_trend(n), nuisance])
    df = n - others.shape[1] - 3  # the shape, the AR(1) coefficient, and the volume that it costs
    designs = (np.column_stack([shape, others]) for shape in shapes)
    t = max(float(np.median(_t_values(sample, design, df))) for design in designs)
    n_tests = n_searched * len(shapes) * n * (n + 1) / 2
    at_edge = min(first, n - 1 - last) <= window // 2
    p = float(min(1, n_tests * stdtr(df, -t)))
    return Evidence(first, last, t, p, at_edge, not at_edge and _is_step(mean, first, last))


def _trend(n: int) -> Floats:
    """Give orthonormal columns for a parabola, as a scanner's drift bends while it settles."""
    return np.asarray(np.linalg.qr(np.vander(np.linspace(-1, 1, n), 3))[0])


def _is_step(series: Floats, first: int, last: int) -> bool:
    """Compare the jumps at the two ends of a span, each over a few volumes to either side."""
    inside, reach = series[first : last + 1], _EDGE_VOLUMES
    rise = inside[:reach].mean() - series[:first][-reach:].mean()
    fall = inside[-reach:].mean() - series[last + 1 :][:reach].mean()
    return bool(min(rise, fall) < _LEAST_RETURN * max(rise, fall))


def _raised_span(series: Floats, near: int, window: int) -> tuple[int, int]:
    """Find the span that stands highest above the drift, around a smoothed series' peak."""
    n, low = len(series), max(0, near - window // 2)
    top = low + int(series[low : near + window // 2 + 1].argmax())
    trend = _trend(n)
    columns = np.column_stack([series - trend @ (series @ trend), trend])
    sums = np.cumsum(np.pad(columns, ((1, 0), (0, 0))), axis=0)
    starts, stops = np.arange(top + 1)[:, None], np.arange(top + 1, n + 1)
    height, *in_trend = np.moveaxis(sums[stops] - sums[starts], -1, 0)
    separation = height / np.sqrt(np.maximum(stops - starts - np.square(in_trend).sum(axis=0), 0.1))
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
