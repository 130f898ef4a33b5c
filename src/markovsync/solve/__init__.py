"""What kind of network this is, which methods suit it, and checked solves with W + shift."""

from .attempts import first_success
from .checked import CheckedSolver
from .policy import DEFAULT_METHOD, DENSE_SPECTRUM, METHODS, STOCK_METHOD, Policy
from .strategies import Evolve, Spectrum, Steady, Sweep, Transformation
from .system import System
