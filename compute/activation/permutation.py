"""Family-wise error from the sorted largest |t| of each permutation. It is always two-sided."""

import math

import numpy as np

from boldscope.compute.arrays import Floats
from boldscope.compute.errors import require_range

_TIE = 1e-6


def permutation_p(null_maxima: Floats, t: Floats | float) -> Floats:
    """Give corrected p values. The data's own labelling counts as one of the permutations."""
    n_below = np.searchsorted(null_maxima, np.abs(t) * (1 - _TIE))
    return np.asarray((len(null_maxima) - n_below + 1) / (len(null_maxima) + 1))


def permutation_height(null_maxima: Floats, alpha: float) -> float:
    """Give the least |t| whose :func:`permutation_p` is at most alpha."""
    n = len(null_maxima)
    require_range(f"With {n} permutations, alpha", alpha, 1 / (n + 1), 0.5)
    n_allowed = math.floor(alpha * (n + 1) + 1e-9) - 1
    return float(null_maxima[-1 - n_allowed]) * (1 + _TIE)
