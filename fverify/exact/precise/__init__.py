"""The operators to any precision, in ball arithmetic, with error estimates."""
