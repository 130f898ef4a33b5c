"""What `analyze` knows of a network so far, and what follows from that."""

import time
from dataclasses import dataclass, field
from typing import Any

from ..errors import ConvergenceError
from ..network import Network
from ..progress import without_notes
from ..response import Oscillator, oscillator_of
from ..routes import STATES
from ..spectrum import CoherentMode
from .job import Job, Results

Basis = tuple[complex, ...]
"""The findings of other stages that a result was computed from, such as the clock's eigenvalue."""


@dataclass(frozen=True)
class Outcome:
    """Of a stage that is done: its JSON keys, and the result behind its tables and pictures, if any."""

    numbers: Results
    result: Any = None
    basis: Basis = ()
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Failure:
    """Not the error itself, whose traceback would keep a failed solver's vectors alive."""

    kind: type[ConvergenceError]
    message: str
    partial: CoherentMode | None = None
    basis: Basis = ()
    notes: list[str] = field(default_factory=list)


class Analysis:
    """Attributes:
    done, failed: by the names of the stages.
    inherited: those whose results come from checkpoints of version 1.
    """

    def __init__(self, job: Job, network: Network, reason: str) -> None:
        self.job, self.arguments, self.network = job, job.arguments, network
        self.route: Results = {"route": STATES, "route_reason": reason}
        self.started = time.monotonic()
        self.method: str = job.arguments.method
        self.done: dict[str, Outcome] = {}
        self.failed: dict[str, Failure] = {}
        self.inherited: set[str] = set()
        self._oscillator: tuple[CoherentMode | None, Oscillator] | None = None

    def result(self, stage: str) -> Any:
        return self.done[stage].result if stage in self.done else None

    def number(self, stage: str, key: str) -> Any:
        return self.done[stage].numbers.get(key) if stage in self.done else None

    @property
    def clock(self) -> CoherentMode | None:
        return self.result("clock")

    @property
    def most_coherent(self) -> CoherentMode | None:
        """After a proof that failed, the best mode that it had found."""
        return self.failed["proof"].partial if "proof" in self.failed else self.result("proof")

    @property
    def has_windings(self) -> bool:
        return self.network.winding is not None

    @property
    def may_turn(self) -> bool:
        """False once it is known that there are no turns to count."""
        return self.has_windings or self.clock is not None or "clock" not in self.done

    @property
    def section_mode(self) -> CoherentMode | None:
        return None if self.has_windings else self.clock

    @property
    def omega(self) -> float:
        """The driving frequency. Where nothing is driven, the one near which modes are sought."""
        if self.arguments.omega is not None:
            return self.arguments.omega
        if self.clock is not None:
            return -self.clock.eigenvalue.imag
        return abs(self.number("frequency", "frequency") or 0.0)

    def oscillator(self) -> Oscillator:
        """Made when it is first needed, which in a resumed job may be never. Collective."""
        if self._oscillator is None or self._oscillator[0] is not self.section_mode:
            self._oscillator = None
            if "frequency" in self.done:  # That stage has given the notes.
                with without_notes():
                    made = self._new_oscillator()
            else:
                made = self._new_oscillator()
            self._oscillator = self.section_mode, made
        return self._oscillator[1]

    def _new_oscillator(self) -> Oscillator:
        if (mode := self.section_mode) is None:
            return Oscillator(self.network, method=self.method)
        return oscillator_of(mode, method=self.method)
