"""Rectangular plates, as products of two lines."""
