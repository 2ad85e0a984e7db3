"""Mathematics as text and as numbers: the parser, ball arithmetic, doubles and analytic pieces."""
