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

_POLES, _SPACING, _MODES = 6, 4, 8
_FEWEST_STEPS, _MOST_STEPS = 32, 128


class _Slower(Wedge):
    """Every oscillating mode below a frequency counts. A run waits for those of a lesser modulus."""

    def __init__(self, policy: Policy, overtone: complex) -> None:
        super().__init__(policy, policy.generator.states)
        self.frequency, self._modulus = abs(overtone.imag) / guards.OVERTONE_TURNS, abs(overtone)

    def wants(self, value: complex) -> bool:
        return super().wants(value) and abs(value.imag) < self.frequency

    def awaits(self, value: complex, target: Target, soon: bool) -> bool:
        return abs(value) < self._modulus and super().awaits(value, target, soon)


def slow_modes(policy: Policy, overtone: complex, task: str) -> list[Mode]:
    """The longest-lived ones that converge. Collective."""
    goal, progress = _Slower(policy, overtone), Progress(policy.generator.ranks, task)
    similarity, found = Similarity.by_probability(policy), list[Mode]()
    for seed in range(_POLES):
        pole, known = -1j * goal.frequency / _SPACING ** (seed + 0.5), len(found)
        with (
            closing(FullResolvent(policy, pole, goal.prefix, similarity)) as transform,
            closing(Run(goal, transform, Target(pole, 1.0), seed)) as run,
        ):
            while not run.exhausted and (
                run.steps < _FEWEST_STEPS or (run.steps < _MOST_STEPS and run.awaited(Target(0j, 0.0)))
            ):
                run.advance(lambda: progress.update(f"{len(found)} slower modes"))
                for mode in run.harvest():
                    if all(abs(mode.value / old.value - 1) > guards.EIGENVALUE_NOTED for old in found):
                        found.append(mode)
            news = any(abs(mode.value) < _SPACING * abs(pole) for mode in found[known:])
            if run.evidence.excludes(np.zeros(1))[0] and not news:
                break
    return sorted(found, key=lambda mode: -mode.value.real)[:_MODES]
