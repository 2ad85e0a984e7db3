"""Weights of the nonlocal average, one family a file."""
