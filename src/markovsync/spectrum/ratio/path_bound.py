"""Gershgorin's bound, sharpened along paths.

An eigenvector's outflows y from the paths satisfy y = G(λ) P y, where P holds the probabilities of
jumping from path to path, and G each path's gain Π q/(λ + q). So λ is no eigenvalue if a power of
|G| P has a norm below 1. Unlike the plain disc, this is not widened by a few fast states.
The spectral radius is bounded here as in MathWorld, "Gershgorin Circle Theorem".
"""

import math

import numpy as np

from ...arrays import Array
from ...network import Paths
from .wedge import Wedge

_POWERS = 300
_BISECTIONS = 8


def clear_outer_radii(wedge: Wedge, paths: Paths) -> None:
    """Clear the wedge from the smallest radius on at which the bound holds. Collective."""
    ranks, exit_rate = wedge.generator.ranks, wedge.generator.exit_rate
    sine = 1 / math.hypot(1, wedge.line)
    moving = np.maximum(exit_rate, 1e-30 * wedge.generator.fastest)
    leaving = moving[paths.starts[1:] - 1]
    onward = paths.coupling.transposed

    def gains(radius: float) -> Array:
        """The largest |G| anywhere in the wedge beyond this radius."""
        scaled = np.maximum(radius / moving, sine)
        logs = -0.5 * np.log1p(scaled * (scaled - 2 * sine))
        sums = np.add.reduceat(logs, paths.starts[:-1]) if len(logs) else logs
        return np.exp(sums)

    def holds(radius: float) -> bool:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            factors, sums = gains(radius) / leaving, np.ones(len(leaving))
            for _ in range(_POWERS):
                sums = factors * onward.dot(sums)
                if not 0.5 < (largest := ranks.largest(np.nan_to_num(sums, nan=np.inf))) < 1e100:
                    break
        return largest <= 0.5

    # Slower than that, the line lies inside every state's own disc.
    low, high = 2 * sine * -ranks.largest(-moving), wedge.outer_radius()
    low = max(low, high / 100)
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if holds(middle) else (middle, high)
    wedge.clear_beyond(high)
