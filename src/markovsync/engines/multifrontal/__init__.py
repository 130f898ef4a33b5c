"""A sparse LU without pivoting, on all cores or ranks: an order, its fronts, their factors, and solves."""

from .analysis import PLANE_WORK, Analysis, analyse
from .extended import extended_null_vector
from .lu import MultifrontalLU
