"""Seeded right solvers and their faulty twins, each graded from its files."""
