"""The sparse search for eigenvalues: runs on transforms, until a region is cleared."""
