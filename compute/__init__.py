"""Analyses of fMRI: arrays in, typed results out."""

from boldscope.compute.kernel_cache import ensure_kernel_cache

ensure_kernel_cache()
