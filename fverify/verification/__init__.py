"""Running a solver, measuring its errors and judging them."""
