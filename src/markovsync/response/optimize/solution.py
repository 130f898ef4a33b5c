"""What each of the optimiser's methods finds."""

from typing import NamedTuple

from ...arrays import Array


class Solution(NamedTuple):
    values: Array
    drives: Array
    """As rows, the best first."""
    residual: float
    scale: float
    """The size of the form, beside which a value may be rounding."""
    method: str
    upper_bound: float | None = None
    settings: Array | None = None
    """The knobs' amplitudes in each drive, as rows."""
