"""Special functions, one family a file. FLINT gives their values, and the doubles are fitted to those."""
