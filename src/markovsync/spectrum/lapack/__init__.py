"""All eigenvalues of a small network."""
