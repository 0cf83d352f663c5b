"""Networks of voxels or regions: neighbours, weights over time, degrees and sparsification."""
