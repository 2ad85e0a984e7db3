"""Where a problem lives: a line, a rectangle, a box or a ball, and time."""
