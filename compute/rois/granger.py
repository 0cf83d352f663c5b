"""Granger causality between all pairs of signals.

No pair is fitted by itself. One matrix product gives every inner product between lagged signals,
and factoring a pair's small block of it gives that pair's residual sums of squares.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from boldscope.compute.arrays import Bools, Floats
from boldscope.compute.errors import InputError

CAVEAT = (
    "A region whose blood flow responds sooner can seem to drive one that responds later. "
    "Granger arrows show precedence in BOLD, not neural cause. Once drift is removed, "
    "chance links are somewhat more common than p says."
)
LONGEST_CHOSEN_LAG = 8

_VOLUMES_PER_CHOSEN_LAG = 10
_VALUES_AT_ONCE = 200_000
_COLLINEAR = 1e-11
_FILTERED = 1e-3
_SMOOTH = 0.4


@dataclass(frozen=True, eq=False)
class Granger:
    """Tests of whether the row's past improves the forecast of the column: ``[source, target]``.

    ``q`` is ``p`` adjusted for the false discovery rate over all edges. ``magnitude`` is
    ``ln(S_restricted / S_full)``. The diagonal is NaN, as is any pair with a missing signal or
    with one signal twice. ``bic`` holds the mean BIC of lags 1, 2, … if the lag was chosen.
    """

    f: Floats
    p: Floats
    q: Floats
    magnitude: Floats
    lag: int
    df: tuple[int, int]
    bic: Floats | None

    def significant(self, alpha: float) -> Bools:
        """Mark the edges that survive at a false discovery rate."""
        return self.q <= alpha


def require_length(n_volumes: int, lag: int | None, run_name: str) -> None:
    """Refuse a run that leaves the full model no residual degree of freedom."""
    needed = 3 * (lag or 1) + 2
    if n_volumes < needed:
        longest = (n_volumes - 2) // 3
        remedy = f"Choose a lag of at most {longest}." if longest > 0 else "Give a longer run."
        raise InputError(
            f"{run_name}: the run has {n_volumes} volumes, and a Granger test at lag {lag or 1} "
            f"needs at least {needed}. {remedy}"
        )


def doubt_filtering(signals: Floats, run_name: str) -> tuple[str, ...]:
    """Warn of signals without their fastest frequencies, for which the F test is not valid."""
    series = signals[np.ptp(signals, axis=1) > 0]
    centred = series - series.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(centred * np.hanning(series.shape[1]))) ** 2
    fastest = power[:, -(power.shape[1] // 6 + 1) :].mean(axis=1)
    if not len(series) or np.mean(fastest < _FILTERED * power.mean(axis=1)) <= 0.5:
        return ()
    return (
        f"{run_name}: the signals look low-pass filtered, which makes too many Granger tests "
        "significant by chance. Use unfiltered data for them.",
    )


def doubt_cleaning(signals: Floats, df: int, run_name: str) -> tuple[str, ...]:
    """Warn of smooth signals that cleaning left with ``df`` degrees of freedom.

    No short autoregression fits the gap that it cuts into their spectrum, so the test is liberal.
    """
    series = signals[np.ptp(signals, axis=1) > 0]
    if len(series) < 2 or df >= signals.shape[1] - 1:
        return ()
    centred = series - series.mean(axis=1, keepdims=True)
    r = np.median(np.vecdot(centred[:, 1:], centred[:, :-1]) / np.vecdot(centred, centred))
    if r < _SMOOTH:
        return ()
    return (
        f"{run_name}: the cleaned signals are smooth (autocorrelation {r:.1f}), so Granger "
        "p-values are too small: in simulations 6 to 11% of unrelated pairs passed p < .05. "
        "Do not rely on links near the threshold.",
    )


def granger(signals: Floats, lag: int | None = None, run_name: str = "run") -> Granger:
    """Test every ordered pair of signals × time, with an intercept. Rows of NaN are skipped."""
    n_signals, n_volumes = signals.shape
    require_length(n_volumes, lag, run_name)
    usable = np.flatnonzero(np.ptp(signals, axis=1) > 0)
    series = signals[usable].astype(np.float64)
    bic = None
    if lag is None:
        bic = mean_bic(series, min(LONGEST_CHOSEN_LAG, n_volumes // _VOLUMES_PER_CHOSEN_LAG) or 1)
        lag = int(np.argmin(bic)) + 1
    df = n_volumes - 3 * lag - 1
    gain = np.full((n_signals, n_signals), np.nan)
    if len(usable) > 1:
        gain[np.ix_(usable, usable)] = _gains(series, lag)
    f = gain / (1 - gain) * df / lag
    p = special.fdtrc(lag, df, f)
    return Granger(f, p, _adjusted(p), -np.log1p(-gain), lag, (lag, df), bic)


def mean_bic(series: Floats, longest: int) -> Floats:
    """Average over all pairs the BIC of their vector autoregression, for lags 1 to ``longest``.

    Every lag is fitted to the same volumes. Without a pair to compare, all lags tie at 0.
    """
    lagged = _lagged(series, longest)
    n_rows, width = lagged.shape[2], longest + 1
    scale = np.linalg.norm(lagged, axis=2).max(axis=1).clip(1e-150)
    flat = (lagged / scale[:, None, None]).reshape(-1, n_rows)
    gram = flat @ flat.T
    pairs = np.array(np.triu_indices(len(series), 1))
    log_det = np.full((longest, pairs.shape[1]), np.nan)
    step = _VALUES_AT_ONCE // (2 * width) ** 2 + 1
    for start in range(0, pairs.shape[1], step):
        some = slice(start, start + step)
        # Both signals at lag 1, both at lag 2 and so on, and last their present values.
        order = (np.arange(width)[:, None, None] + width * pairs[:, some]).reshape(2 * width, -1)
        block = gram.take(len(gram) * order[:, None] + order)
        present = _cholesky(block[:, :-2])[-2:]
        explained = np.cumsum(present[:, None] * present, axis=2)[:, :, 1::2]
        residual = block[-2:, -2:, None] - explained
        det = residual[0, 0] * residual[1, 1] - residual[0, 1] ** 2
        log_det[:, some] = np.log(np.where(det > 0, det, np.nan))
    log_det += 2 * np.log(scale[pairs].prod(axis=0) / n_rows)
    sound = np.isfinite(log_det).all(axis=0)
    if not sound.any():
        return np.zeros(longest)
    n_parameters = 4 * np.arange(1, width) + 2
    return np.asarray(log_det[:, sound].mean(axis=1) + n_parameters * np.log(n_rows) / n_rows)


def _lagged(series: Floats, lag: int) -> Floats:
    """Give signals × (lags 1 to ``lag``, then the present) × rows; centring fits the intercept."""
    windows = sliding_window_view(series, series.shape[1] - lag, axis=1)
    lagged = windows[:, np.roll(np.arange(lag, -1, -1), -1)]
    return np.asarray(lagged - lagged.mean(axis=2, keepdims=True))


def _gains(series: Floats, lag: int) -> Floats:
    """Give the share of the target's own forecast error that the source's past removes."""
    # QR turns each past into an orthonormal basis and each present into its unit residual, so
    # smooth signals, whose lags are nearly collinear, lose no precision.
    basis, triangle = np.linalg.qr(_lagged(series, lag).transpose(0, 2, 1))
    size = np.abs(np.diagonal(triangle, axis1=1, axis2=2))
    basis[size.min(axis=1) <= _COLLINEAR * size.max(axis=1)] = np.nan  # forecast without error
    n_signals, n_rows = basis.shape[:2]
    pasts = basis[..., :lag].transpose(2, 0, 1).reshape(-1, n_rows)
    gains = np.empty((n_signals, n_signals))
    step = _VALUES_AT_ONCE // (n_signals * (lag + 1) ** 2) + 1
    for start in range(0, n_signals, step):
        targets = basis[start : start + step].transpose(1, 2, 0).reshape(n_rows, -1)
        inner = (pasts @ targets).reshape(lag, n_signals, lag + 1, -1)
        overlap = np.einsum("askt,bskt->abst", inner[:, :, :lag], inner[:, :, :lag])
        block = np.concatenate([np.eye(lag)[..., None, None] - overlap, inner[None, :, :, lag]])
        gains[:, start : start + step] = np.square(_cholesky(block)[-1]).sum(axis=0)
    np.fill_diagonal(gains, np.nan)
    return gains.clip(0, 1 - 1e-15)


def _cholesky(gram: Floats) -> Floats:
    """Factor the leading columns of a stack of Gram matrices, (variables, regressors, ...).

    Entry ``[i, k]`` is variable ``i``'s part along what regressor ``k`` adds to those before it.
    A regressor that adds nothing gives NaN, where LAPACK would fail the whole stack.
    """
    factor = np.zeros_like(gram)
    for k in range(gram.shape[1]):
        column = gram[k:, k] - np.einsum("ij...,j...->i...", factor[k:, :k], factor[k, :k])
        factor[k:, k] = column / np.sqrt(np.where(column[0] > _COLLINEAR, column[0], np.nan))
    return factor


def _adjusted(p: Floats) -> Floats:
    """Apply Benjamini and Hochberg's step-up rule to the values that are not NaN."""
    order = np.argsort(p, axis=None)[: np.count_nonzero(~np.isnan(p))]
    scaled = p.flat[order] * len(order) / np.arange(1, len(order) + 1)
    q = np.full(p.shape, np.nan)
    q.flat[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q
