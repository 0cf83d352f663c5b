"""Model-free detection, time warping and the GLM as jobs and as maps, and their comparison."""
