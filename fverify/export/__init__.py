"""Exact loads as source code, one target language a file."""
