"""A short file for each command: read, call, return."""
