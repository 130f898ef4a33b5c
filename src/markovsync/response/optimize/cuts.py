"""Conditions that keep rates within a depth, when they are not linear in the parameters.

Over a period, the turns u = 2 Re(c z) run round an ellipse. Near a point u₀, a rate's relative change is
r + g·(u − u₀), and that stays below the depth d on the whole ellipse if 2|g·c| ≤ d − r + g·u₀. So each
tangent is one more condition of the kind that linear rates have, as in Kelley's cutting-plane method.
"""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...parallel import Ranks

_PHASES, _TANGENT_POINTS, _CUTS_AT_EACH = 16, 4, 24
_STEP, _MET = 1e-6, 1.002


def cuts(ranks: Ranks, relative: Callable[[Array], Array], settings: Array, depth: float) -> Array:
    """Rows u for conditions |u·c| ≤ 1 that these settings break, the same on all ranks. Collective.

    `relative` gives the rates' relative changes for the knobs' turns.
    """

    def load(turns: Array) -> float:
        return ranks.largest(np.nan_to_num(abs(relative(turns)), nan=np.inf, posinf=np.inf)) / depth

    points = 2 * np.outer(np.exp(2j * np.pi * np.arange(_PHASES) / _PHASES), settings).real
    loads = np.array([load(turns) for turns in points.round(14)])
    peaks = np.flatnonzero((loads > _MET) & (loads >= np.maximum(np.roll(loads, 1), np.roll(loads, -1))))
    rows = [np.empty((0, len(settings)))]
    for peak in sorted(peaks, key=lambda k: -loads[k])[:_TANGENT_POINTS]:
        turns, excess = points[peak].round(14), loads[peak]
        while excess > 1.2:  # A tangent far outside may cut off much that is allowed.
            excess = load(turns := turns * max(excess**-0.5, 0.5))
        change = relative(turns)
        near = np.flatnonzero(abs(change) > excess * depth / 2)
        slopes = np.array(
            [(relative(turns - step)[near] - change[near]) / -_STEP for step in _STEP * np.eye(len(turns))]
        ).T
        slopes *= np.sign(change[near])[:, None]
        room = depth - abs(change[near]) + slopes @ turns
        found = 2 * slopes[room > 0] / room[room > 0, None]
        rows.append(_most_broken(ranks.concatenate(_most_broken(found, settings)), settings))
    return np.vstack(rows)


def _most_broken(rows: Array, settings: Array) -> Array:
    loads = abs(rows @ settings)
    order = np.argsort(-loads, kind="stable")
    return rows[order[loads[order] > 1][:_CUTS_AT_EACH]]
