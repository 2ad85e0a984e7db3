"""Finite elements, one family a file."""
