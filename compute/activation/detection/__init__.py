"""Model-free detection of single events, from when each voxel peaks (Lee et al.)."""
