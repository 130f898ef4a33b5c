"""What a search is for: a region, and the modes in it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ...arrays import Array
from ...solve import Policy
from ..eigenpair import Eigenpair
from ..evidence import Evidence, rate_blur
from ..ranking import Mode
from ..similarity import Similarity
from ..transforms.enclosure import Enclosure
from ..transforms.filters import Filter

Enough = Callable[[Array], bool]
"""Whether a left vector that has not converged already tells what is asked of it."""


class LeftOf(Protocol):
    def __call__(self, mode: Mode, enough: Enough | None = None) -> Eigenpair: ...


@dataclass(eq=False)
class Findings:
    modes: list[Mode] = field(default_factory=list)
    evidence: list[Evidence] = field(default_factory=list)


def findings(policy: Policy) -> dict[str, Findings]:
    """The network's, by the names of goals. Those under "" serve every search, and outlive it."""
    return policy.remember("findings", lambda: {"": Findings()})


class Target(NamedTuple):
    """Where the next run is needed: a point of an open cell, amid open radii of this logarithmic width."""

    point: complex
    width: float
    proving: bool = False


class Goal(ABC):
    """Its region only shrinks as modes are accepted. Methods that take modes are collective."""

    prefix: str
    """Of its solvers, in PETSc's options."""
    origin: complex = 0j
    """Of its cells."""
    transpose = False
    counts_repeats = False
    exact = True
    surveys = True
    """Whether runs first go wherever a mode seems to lie."""
    count: int
    """Of the modes that are wanted."""
    spare = 0
    """The vectors that a basis needs for the wanted modes."""
    lead: Array | None = None
    """A better start than a random vector."""

    def __init__(self, policy: Policy, name: str = "") -> None:
        self.policy, self.generator, self.name = policy, policy.generator, name
        self.blur = rate_blur(policy.generator)

    @property
    def found(self) -> Findings:
        return findings(self.policy).setdefault(self.name, Findings())

    @property
    def proves(self) -> bool:
        """Whether the region has to be cleared, or only to look empty."""
        return True

    @property
    def patience(self) -> float:
        """The setups after which an iterative run counts as stalled, unless a mode is converging."""
        return math.inf

    @property
    def expected(self) -> Array:
        """Eigenvalues that are known, and whose modes are still missing."""
        return np.empty(0, complex)

    @property
    @abstractmethod
    def modes(self) -> list[Mode]:
        """The best ones so far, in their order."""

    @abstractmethod
    def cells(self) -> Array:
        """They cover the region."""

    @abstractmethod
    def clip(self, cells: Array) -> Array:
        """What the region, as it is now, leaves of them."""

    @abstractmethod
    def wants(self, value: complex) -> bool:
        """Whether an eigenvalue there would count."""

    @abstractmethod
    def accept(self, mode: Mode, given: list[complex], left_of: LeftOf) -> None:
        """`given` are the eigenvalues of all modes from its run, with their repeats."""

    @abstractmethod
    def target(self, cells: Array, proving: bool, present: complex | None) -> Target:
        """Of places that are equally urgent, the one where a run is `present` comes first."""

    @abstractmethod
    def pole(self, target: Target, freedom: float) -> complex:
        """From on the imaginary axis, for a `freedom` of 0, to at the target, for 1."""

    @abstractmethod
    def filter(self, target: Target, similarity: Similarity, enclosure: Enclosure) -> Filter: ...

    @abstractmethod
    def suits(self, target: Target, design: Filter, steps: int) -> bool:
        """Whether a new filter would be no better than this one, after these steps."""

    @abstractmethod
    def priority(self, values: Array, target: Target) -> Array:
        """Which Ritz values a restart keeps."""

    @abstractmethod
    def describe(self, cells: Array) -> str: ...

    def urgent(self, likely: Array, cells: Array) -> Array:
        """Those to aim at while some are likely."""
        return likely

    def awaits(self, value: complex, target: Target, soon: bool) -> bool:
        """Whether a run should go on for this wanted mode, rather than turn to the target."""
        return soon

    def insists(self, target: Target) -> bool:
        """Whether this is a narrow hole in a proof, which is worth a long run."""
        return False

    def advice(self, hidden: complex) -> str:
        """What to do if rounding hides the spectrum at this point."""
        return "Ask for fewer modes, or remove the rarest states"

    def place(self, point: complex) -> float:
        """Runs whose targets have about the same one count as attempts at the same task."""
        return 1.0

    def span(self, target: Target, cells: Array, pole: complex) -> float:
        """How far from this pole a run has to see."""
        return abs(target.point - pole)

    def cells_at(self, cells: Array, point: complex) -> Array:
        """Those that a run at this point was to clear."""
        return cells

    def tighten(self, cells: Array, target: Target) -> bool:
        """Shrink the region by what costs less than a pole. False if nothing was tried."""
        return False

    def consider(self, blends: Callable[[], list[Eigenpair]], design: Filter, steps: int) -> None:  # noqa: B027
        """A filter's unconverged vectors, after each stride."""

    def glance(self, nearest: Callable[[complex], Eigenpair]) -> None:  # noqa: B027
        """After each stride, it may look at the unconverged pair that is `nearest` an eigenvalue."""

    def ended(self, target: Target, stalled: bool, left_blend: Callable[[], Eigenpair] | None) -> None:  # noqa: B027
        """A run has ended. It lends its `left_blend` if its place is still open."""
