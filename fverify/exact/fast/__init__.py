"""The operators in double precision at many points, from piecewise polynomial tables."""
