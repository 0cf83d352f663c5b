"""Analyses of fMRI: arrays in, typed results out."""
