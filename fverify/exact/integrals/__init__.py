"""The load of an equation: as integrals, to any number of digits, for arrays, and as formulas."""
