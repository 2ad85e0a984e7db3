"""The Gram operator G of the averaged strain basis, and ways to solve with it."""
