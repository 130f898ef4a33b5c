"""What a run has gained lately, and what more steps would gain. This tunes speed alone."""

import numpy as np

from ...arrays import Array
from ..evidence import FIRST, Evidence, point, spans
from .goal import Target
from .run import Run

_STILL_PAYS = 0.7  # of the rate at which a run has cleared so far, with its setup counted
_MOST_CELLS = 10_000


class Headway:
    """Nothing here is collective."""

    def __init__(self, run: Run, cells: Array) -> None:
        self._run, self._goal = run, run.goal
        self._initial, self._needed, self._gained = self._extent(cells), 0, run.steps
        self._digits = 0.0
        self._then: tuple[Evidence, Array, float] | None = None

    def stalled(
        self, evidence: Evidence, cells: Array, likely: Array, target: Target, awaited: float
    ) -> bool:
        """After each stride: whether for long no cells have shrunk, no residual fallen, and ψ not grown."""
        run, there = self._run, self._goal.cells_at(cells, target.point)
        areas = np.array([np.diff(each)[:, 0] @ np.diff(each)[:, 2] for each in (cells, likely, there)])
        gains = self._then is None or (areas < 0.97 * self._then[1]).any() or 0 < 2 * awaited < self._then[2]
        if self._goal.counts_repeats and (digits := run.digits) > self._digits + 1:
            # Earlier searches may have left no cell to clear before these.
            gains, self._digits = True, digits
        if gains or self._catches_up(evidence, there if len(there) else cells, target):
            self._gained, self._then = run.steps, (evidence, areas, awaited or 1.0)
        if len(self._goal.cells_at(cells, run.target.point)):
            self._needed = run.steps
        idle = run.steps - self._gained >= max(run.transform.setup, run.horizon / 4)
        return idle or run.exhausted or self._riddled(cells)

    def _riddled(self, cells: Array) -> bool:
        """A filter whose image winds through the roots leaves more holes than any one mode would."""
        function = self._run.transform.function
        holes = len(spans(cells)) if function.power > 0 and self._goal.modes else 0
        return holes > len(function.nodes) or len(cells) > _MOST_CELLS

    def pays(self, evidence: Evidence, cells: Array) -> bool:
        """Whether as many steps as a new run takes would close a gap, or clear about as fast as so far."""
        run, goal = self._run, self._goal
        if not (goal.proves and goal.modes):
            return False
        more = max(2 * run.transform.setup, min(self._needed, run.horizon))
        later = goal.clip(
            evidence.prune(cells, goal.origin, run.steps / (run.steps + more))
        )  # ψ grows evenly
        now, then = self._extent(cells), self._extent(later)
        so_far = (self._initial - now) / (run.steps + run.transform.setup)
        return len(spans(later)) < len(spans(cells)) or (now - then) / more > max(_STILL_PAYS * so_far, 0)

    def _catches_up(self, evidence: Evidence, cells: Array, target: Target) -> bool:
        """A run has to reach the level of earlier ones before it clears a cell."""
        inner, outer, first, last = cells[cells[:, FIRST].argmin()]
        steepest = point((inner + outer) / 2, (3 * first + last) / 4)
        probe = np.array(target.point if self._goal.counts_repeats else steepest)
        assert self._then is not None
        return bool(self._then[0].growth(probe) + 0.5 < evidence.growth(probe) < 2 * evidence.threshold)

    def _extent(self, cells: Array) -> float:
        """The logarithmic length of their radii, as far as one run can matter."""
        radius = abs(self._run.target.point) or 1.0
        return float(np.diff(np.log(spans(cells).clip(radius / 30, radius * 30))).sum())
