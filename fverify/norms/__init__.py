"""Finite element functions, their best approximations and their errors."""
