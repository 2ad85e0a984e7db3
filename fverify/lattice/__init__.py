"""Results on a lattice, put into the lattice's own equations."""
