"""The four fractional Laplacians, one a file. Each takes a formula and 0 < s < 1, and gives integrals."""
