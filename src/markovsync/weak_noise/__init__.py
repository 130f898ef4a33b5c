"""The limit of many molecules: the cycle of the rate equations, its phase, and the effective phase model."""

from .cycle import LimitCycle, limit_cycle, reduction_of
from .ring import RingTooLargeError, phase_ring
from .search import NoCycleError
