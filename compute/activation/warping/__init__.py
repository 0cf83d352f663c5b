"""Activation by dynamic time warping against a reference response (Duque et al.)."""
