"""Integrals of products of averaged and plain Legendre polynomials, as matrices or by FFT."""
