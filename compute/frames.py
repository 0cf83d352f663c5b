"""A run as one byte per voxel and volume, which is what the browser plays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from boldscope.compute.arrays import Array, Floats

_SAMPLE_ROWS = 4000
_BLOCK_ROWS = 1024
_SPREAD_PERCENTILE = 95
_HEADROOM = 1.8
_USUAL_RESPONSE = 1.0
_KNEE = 0.25
_REACH = 16.0


@dataclass(frozen=True, eq=False)
class Frames:
    """``codes`` is uint8, times × voxels, and ``table[code]`` is a code's value. Code 0 means 0.

    ``range`` is a colour range that shows responses. Steps are finest near zero, and stay under
    4% of the value up to sixteen times that range, where they are clipped.
    """

    codes: Array
    table: Floats
    range: float


def quantise(rows_of: Callable[[slice], Floats], n_rows: int) -> Frames:
    """Encode a voxels × times array, which ``rows_of`` gives a block at a time."""
    sample = np.abs(rows_of(slice(None, None, max(1, n_rows // _SAMPLE_ROWS))))
    # The brain's rim, large vessels and the first volume swing far more than any response, and
    # responses are near 1% however noisy the run is. So go halfway from a robust spread to that.
    spread = _HEADROOM * np.percentile(sample, _SPREAD_PERCENTILE)
    fitting = float(f"{np.sqrt(spread * _USUAL_RESPONSE):.2g}") or _USUAL_RESPONSE
    knee, per_unit = _KNEE * fitting, 127 / float(np.arcsinh(_REACH / _KNEE))
    codes = np.empty((sample.shape[1], n_rows), np.int8)
    for start in range(0, n_rows, _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        codes[:, rows] = np.rint(per_unit * np.arcsinh(rows_of(rows) / knee)).clip(-127, 127).T
    table = knee * np.sinh(np.arange(256, dtype=np.uint8).view(np.int8) / per_unit)
    return Frames(codes.view(np.uint8), table.astype(np.float32), fitting)
