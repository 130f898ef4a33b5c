"""The candidates for an overtone's fundamental, from short runs at poles of falling frequency."""

from contextlib import closing

import numpy as np

from ... import guards
from ...progress import Progress
from ...solve import Policy
from ..ranking import Mode
from ..similarity import Similarity
from ..transforms.resolvent import FullResolvent
from .goal import Target
from .run import Run
from .wedge import Wedge

_POLES, _SPACING, _MOST_STEPS, _MODES = 6, 4, 128, 8


class _Slower(Wedge):
    """Every oscillating mode below a frequency counts. A run waits for those whose moduli lie in `band`."""

    def __init__(self, policy: Policy, overtone: complex) -> None:
        super().__init__(policy, policy.generator.states)
        self.frequency, self.band = abs(overtone.imag) / guards.OVERTONE_TURNS, (abs(overtone), abs(overtone))

    def wants(self, value: complex) -> bool:
        return super().wants(value) and abs(value.imag) < self.frequency

    def awaits(self, value: complex, target: Target, soon: bool) -> bool:
        return self.band[0] <= abs(value) < self.band[1] and super().awaits(value, target, soon)


def slow_modes(policy: Policy, overtone: complex, task: str) -> list[Mode]:
    """The longest-lived ones that converge. Collective."""
    goal, progress = _Slower(policy, overtone), Progress(policy.generator.ranks, task)
    similarity, found = Similarity.by_probability(policy), list[Mode]()
    for seed in range(_POLES):
        pole = -1j * goal.frequency / _SPACING ** (seed + 0.5)
        goal.band = abs(pole) / _SPACING**0.5 * (seed < _POLES - 1), goal.band[0]
        with (
            closing(FullResolvent(policy, pole, goal.prefix, similarity)) as transform,
            closing(Run(goal, transform, Target(pole, 1.0), seed)) as run,
        ):
            while not run.exhausted and (
                run.steps < transform.setup or (run.steps < _MOST_STEPS and run.awaited(Target(0j, 0.0)))
            ):
                run.advance(lambda: progress.update(f"{len(found)} slower modes"))
                for mode in run.harvest():
                    if all(abs(mode.value / old.value - 1) > guards.EIGENVALUE_NOTED for old in found):
                        found.append(mode)
            if run.evidence.excludes(np.zeros(1))[0] and not (abs(run.pending) < goal.band[0]).any():
                break
    return sorted(found, key=lambda mode: -mode.value.real)[:_MODES]
