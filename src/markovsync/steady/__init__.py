"""The stationary state, the states that it visits, its entropy production, and detailed balance."""

from .balance import in_detailed_balance
from .core import visited_core
from .distribution import Stationary, stationary, stationary_moments
from .entropy import Dissipation, dissipation
from .limit import limit_from
from .null_vector import ZeroMode, refined_zero_mode, zero_mode
