"""Functions of W that make one part of its spectrum dominant."""
