"""The one search: while a cell of the goal's region is open, run on a transform that is aimed at it.

Two sets of cells are kept. Those that are *open* may hold an eigenvalue. Those that are *likely* remain
at a far lower threshold, and so trace the spectrum's outline. Runs go there first, since a region shrinks
with every better mode, and is dear to clear while it still reaches into the spectrum.
"""

from __future__ import annotations

import math
from contextlib import closing
from functools import partial

from ...arrays import Array
from ...errors import ConvergenceError, SolverError
from ...progress import Progress
from ...solve import Transformation
from ..eigenpair import Eigenpair
from ..evidence import Evidence
from ..ranking import Mode
from ..similarity import Similarity
from ..transforms.base import Transform
from ..transforms.filters import Filter
from .checkpoint import Checkpoint, Snapshot
from .disc import Partners
from .goal import Enough, Goal, Target, findings
from .headway import Headway
from .planner import Planner
from .run import Run
from .solved import by_correction, by_inverse_iteration

_LIKELY = 0.15  # of the threshold
_MOST_RUNS = 3000


class Search:
    """Collective.

    Attributes:
        open: the cells that may hold a mode which the goal would want and does not have.
    """

    def __init__(
        self,
        goal: Goal,
        task: str,
        similarity: Similarity | None = None,
        budget: float = math.inf,
        inner: bool = False,
    ) -> None:
        """`budget` is in products with W. An `inner` search serves another, and is not saved."""
        self._goal, self._task, self._budget = goal, task, budget
        self._planner, self._shared = Planner(goal, similarity), findings(goal.policy)[""]
        self._checkpoint = Checkpoint(goal, saves=not inner)
        self._progress = Progress(goal.generator.ranks, task, self._checkpoint.keep)
        self.open = goal.cells()
        self._likely, self._state = self.open if goal.surveys else self.open[:0], ""
        self._recall()

    def settle(self, lent: Transform | None = None, prove: bool = True) -> None:
        """Until nothing is open, or unless it is to `prove`, likely. The first run is on `lent`."""
        try:
            for number in range(_MOST_RUNS):
                if (target := self._target()) is None or (target.proving and not prove):
                    return
                if lent is not None and not number:
                    self._run(self._planner.way(target), lent, target)
                else:
                    self._next(target)
                self._recall()
            raise SolverError(f"{_MOST_RUNS} runs did not settle it")
        except ConvergenceError:
            self._checkpoint.keep(ending=True)
            raise

    def describe(self) -> str:
        return self._goal.describe(self.open)

    @property
    def _urgent(self) -> Array:
        return self._goal.urgent(self._likely, self.open) if len(self._likely) else self.open

    def _target(self, present: complex | None = None) -> Target | None:
        if len(self._likely):
            return self._goal.target(self._urgent, False, present)
        return self._goal.target(self.open, True, present) if len(self.open) and self._goal.proves else None

    def _next(self, target: Target) -> None:
        """One run; or something cheaper, which changes the target."""
        planner, stored = self._planner, self._checkpoint.interrupted()
        way = Transformation[stored[0]["way"]] if stored else planner.way(target)
        if not stored and planner.prepares(way, target, self.open):
            return
        try:
            transform = planner.rebuilt(way, *stored) if stored else planner.transform(way, target, self.open)
            with closing(transform):
                self._run(way, transform, target, stored)
        except SolverError as error:
            if self._planner.work > self._budget:
                raise
            planner.failed(way, target, str(error))

    def _run(
        self, way: Transformation, transform: Transform, target: Target, stored: Snapshot | None = None
    ) -> None:
        goal, planner = self._goal, self._planner
        seed = 1000 * (len(self._shared.evidence) + len(goal.found.evidence)) + 500 * goal.transpose
        with closing(Run(goal, transform, target, seed)) as run, self._checkpoint.running(way, run):
            planner.work += transform.setup * run.step_work
            if stored:
                run.resume(*stored)
            self._recall()
            try:
                stalled = self._iterate(way, run)
            finally:
                self._keep(run)
            left = goal.cells_at(self._urgent, target.point)
            goal.ended(target, stalled, run.left_blend if len(left) else None)
            if len(left):
                planner.missed(way, run, left, stalled)

    def _iterate(self, way: Transformation, run: Run) -> bool:
        """The one rule: go on while a mode converges, the next run would be this one, or clearing pays.

        Returns whether the run has ended because it gained nothing any more.
        """
        goal, planner, headway = self._goal, self._planner, Headway(run, self.open)
        (least, most), residuals = planner.patience(way, run), list[Evidence]()
        while True:
            run.advance(partial(self._beat, run))
            if not self._harvest(way, run):
                return False
            self._store(run).extend(extra := run.residual_evidence())
            residuals += extra  # The holes that they fill open up only later.
            surveying = not goal.modes and self._urgent is self._likely
            self._clear(evidence := run.evidence, *(extra if surveying else residuals), surveying=surveying)
            target = self._target(run.target.point)
            if target is None or run.steps >= most or planner.outlasts_lu(way):
                return False
            awaited = run.awaited(target)
            stalled = (
                headway.stalled(evidence, self.open, self._likely, target, awaited) and not run.approaches
            )
            stalled |= not awaited and run.steps >= goal.patience * run.transform.setup
            goes_on = run.steps < least and not run.exhausted
            if not (goes_on or stalled):
                goes_on = (
                    bool(awaited) or planner.serves(way, run, target) or headway.pays(evidence, self.open)
                )
            finding = goes_on and (awaited or len(goal.modes) < goal.count)
            if goal.counts_repeats and run.taken and not finding:
                self._keep(run)
                run.deflate()
                least, headway = run.steps + run.transform.setup, Headway(run, self.open)
            elif not goes_on:
                return stalled

    def _beat(self, run: Run) -> None:
        self._planner.work += run.step_work
        self._progress.update(f"{run.steps} steps on {run.transform.name}, {self._state}")
        if self._planner.work > self._budget:
            raise SolverError("the sparse search takes longer than LAPACK")

    def _harvest(self, way: Transformation, run: Run) -> bool:
        """False if a mode is in doubt, and the run has to make way for one on other weights."""
        for mode in run.harvest():
            if self._planner.doubts(way, mode):
                return False
            self._goal.accept(
                mode, run.locked + run.taken, partial(left_of, self._goal, self._task, run.transform)
            )
        self._goal.glance(run.nearest)
        if isinstance(run.transform, Filter):
            self._goal.consider(run.blends, run.transform, run.steps)
        return True

    def _store(self, run: Run) -> list[Evidence]:
        """After a deflation, evidence holds only beside the goal's own modes."""
        return (self._goal.found if run.locked else self._shared).evidence

    def _keep(self, run: Run) -> None:
        if run.random and run.arnoldi.size > run.arnoldi.locked:
            self._store(run).append(run.evidence)

    def _recall(self) -> None:
        """Cells that later evidence has split may now yield to earlier evidence."""
        own = self._goal.found.evidence if self._goal.found is not self._shared else []
        self._clear(*self._planner.evidence, *self._shared.evidence, *own)

    def _clear(self, *evidence: Evidence, surveying: bool = False) -> None:
        """While `surveying`, the open cells can wait for the run's last evidence."""
        goal = self._goal
        cells, likely = goal.clip(self.open), goal.clip(self._likely)
        for each in evidence:
            likely = each.prune(likely, goal.origin, _LIKELY)
            cells = cells if surveying and len(likely) else each.prune(cells, goal.origin)
        self.open = goal.clip(cells)
        self._likely, self._state = goal.clip(likely) if len(self.open) else self.open, self.describe()


def partners_of(
    goal: Partners, task: str, similarity: Similarity, lent: Transform | None = None
) -> list[Mode]:
    """Collective."""
    try:
        policy = goal.policy
        if not goal.copies and policy.solves_for_partners and not (lent and lent.direct):
            by_correction(goal, similarity, task)
        elif not (goal.copies or lent or policy.stock) and goal.count == 1 and policy.factorises:
            by_inverse_iteration(goal, similarity)
        if goal.copies or len(goal.expected):
            Search(goal, task, similarity, inner=lent is not None).settle(lent)
        return goal.complete()
    finally:
        findings(goal.policy).pop(goal.name, None)


def left_of(
    goal: Goal, task: str, transform: Transform, mode: Mode, enough: Enough | None = None
) -> Eigenpair:
    """From the transform that has just given this mode. Collective."""
    return partners_of(Partners(goal, [mode], enough=enough), task, transform.similarity, transform)[0].pair
