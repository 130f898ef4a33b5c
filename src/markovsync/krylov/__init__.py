"""Iterations that know operators, and nothing of Markov chains."""

from .ceiling import Top, largest_eigenvalue
from .davidson import InexactLanczos
from .gmres import flexible_gmres
from .krylov_schur import KrylovSchur
from .lanczos import ProjectedLanczos
from .orthogonal import orthonormal, random_basis
from .polynomials import fits, leja_order, log_product
