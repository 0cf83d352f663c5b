"""Regions of interest: their shapes, sets, signals and networks (Li et al., 2012)."""
