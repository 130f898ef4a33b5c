"""The stationary state, the states that it visits, its entropy production, and detailed balance."""

from .balance import in_detailed_balance
from .core import visited_core
from .distribution import Stationary, check_box, edge_probability, stationary, stationary_moments
from .edge import without_edge
from .entropy import Dissipation, dissipation
from .limit import limit_from
from .null_vector import ZeroMode, refined_zero_mode, zero_mode
