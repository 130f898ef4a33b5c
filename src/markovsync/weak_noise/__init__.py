"""The limit of many molecules: the cycle of the rate equations, its phase, and the effective phase model."""

from .cycle import (
    DOUBTFUL,
    LimitCycle,
    cycle_and_doubt,
    limit_cycle,
    locking_range,
    reduction_of,
    require_cycle,
)
from .phase_model import LOCKING
from .ring import RingTooLargeError, phase_ring
from .search import NoCycleError
