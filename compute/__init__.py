"""Analyses of fMRI: arrays in, typed results out.

The names in ``__all__`` are the public Python interface; ``docs/command-line.md`` describes them.
Everything in the sub-modules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from boldscope.compute.errors import InputError
from boldscope.compute.kernel_cache import ensure_kernel_cache

if TYPE_CHECKING:
    from boldscope.compute.public import cluster_peaks, denoise, threshold

__all__ = ["InputError", "cluster_peaks", "denoise", "threshold"]

ensure_kernel_cache()  # before any module declares a kernel


def __getattr__(name: str) -> Any:
    # Loading NumPy and SciPy only now lets `boldscope --help` answer at once.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.public"), name)
