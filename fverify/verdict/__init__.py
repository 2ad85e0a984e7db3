"""From errors and properties to a verdict and a diagnosis."""
