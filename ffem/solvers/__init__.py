"""Linear equations, Newton's method and eigenvalues, for any operator."""
