"""A box of one, two or three axes, whose elements are products of those of lines."""
