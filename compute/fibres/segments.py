"""Whether a straight piece of a fibre touches a shape.

Files space their points up to 15 mm apart, so testing the points alone would lose fibres.
"""

from typing import TypeAlias

import numpy as np
from numba import njit

from boldscope.compute.arrays import Array

Vector: TypeAlias = tuple[float, float, float]

_STEPS_PER_VOXEL = 8


@njit(cache=True, nogil=True)
def squared_distance(a: Vector, b: Vector) -> float:
    """Give the squared distance from the origin to the segment from ``a`` to ``b``."""
    dx, dy, dz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    t = -(a[0] * dx + a[1] * dy + a[2] * dz) / max(dx * dx + dy * dy + dz * dz, 1e-30)
    t = min(max(t, 0.0), 1.0)
    return (a[0] + t * dx) ** 2 + (a[1] + t * dy) ** 2 + (a[2] + t * dz) ** 2


@njit(cache=True, nogil=True)
def touches_cube(a: Vector, b: Vector) -> bool:
    """Clip the segment to the cube from -1 to 1, and tell whether any of it is left."""
    enter, leave = 0.0, 1.0
    for axis in range(3):
        step = b[axis] - a[axis]
        if step != 0:
            one, other = (-1 - a[axis]) / step, (1 - a[axis]) / step
            enter, leave = max(enter, min(one, other)), min(leave, max(one, other))
        elif abs(a[axis]) > 1:
            return False
    return enter <= leave


@njit(cache=True, nogil=True)
def touches_voxels(a: Vector, b: Vector, inside: Array) -> bool:
    """Walk a segment in voxel indices, and tell whether it meets a true voxel."""
    dx, dy, dz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    n_steps = int(_STEPS_PER_VOXEL * max(abs(dx), abs(dy), abs(dz))) + 1
    nx, ny, nz = inside.shape
    for step in range(n_steps + 1):
        t = step / n_steps
        i = int(np.floor(a[0] + t * dx + 0.5))
        j = int(np.floor(a[1] + t * dy + 0.5))
        k = int(np.floor(a[2] + t * dz + 0.5))
        if 0 <= i < nx and 0 <= j < ny and 0 <= k < nz and inside[i, j, k]:
            return True
    return False
