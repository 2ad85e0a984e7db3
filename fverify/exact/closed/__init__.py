"""The operators as formulas, by a rule for each family of functions."""
