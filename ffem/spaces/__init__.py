"""Unknowns, and the linear maps from them to the Legendre series of each derivative."""
