"""Argument handling for the fverify command."""
