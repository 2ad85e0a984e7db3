"""Meshes with values at their nodes, one format a file."""
