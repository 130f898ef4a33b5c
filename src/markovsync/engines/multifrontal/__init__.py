"""A sparse LU without pivoting, on all cores: an order, its tree of fronts, their factors, and solves."""

from .analysis import Analysis
from .extended import extended_null_vector
from .factors import MultifrontalLU
