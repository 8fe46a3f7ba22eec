"""Finite volumes on voxels, solved by aggregation multigrid."""
