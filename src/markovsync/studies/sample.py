"""What names a sample and a study, and what is kept of a finished sample."""

import hashlib
import math
from dataclasses import dataclass
from typing import NamedTuple

from ..version import VERSION

Point = tuple[int, float]
SHORTCUTS, RATIO = "markovsync.models.shortcuts", "coherence ratio"


class Task(NamedTuple):
    """In the sweep of a parameter, `density` is its value, and `states` is 0, since that is not known yet."""

    states: int
    density: float
    sample: int

    def __str__(self) -> str:
        place = f"{self.states} states and density" if self.states else "the value"
        return f"sample {self.sample} at {place} {self.density:g}"

    @property
    def weight(self) -> int:
        """Its share of the work."""
        return self.states or 1


@dataclass(frozen=True)
class Settings:
    """What all samples of one study have in common."""

    seed: int
    family: str
    quantity: str
    tolerance: float | None
    parameter: str | None = None
    """That of a sweep, whose `quantity` lists several names."""

    @property
    def built_in(self) -> bool:
        """Whether this is the coherence ratio of rings with shortcuts, whose limit is known."""
        return (self.family, self.quantity) == (SHORTCUTS, RATIO)

    def seed_of(self, task: Task) -> int:
        """Part of the record's format. 48 bits survive a float and a spreadsheet's 15 digits."""
        name = f"{self.seed},{task.states},{task.density!r},{task.sample}"
        return int.from_bytes(hashlib.sha256(name.encode()).digest()[:6], "big")


@dataclass(frozen=True)
class Sample:
    """One row of the record. In a sweep, `results` is JSON, and `value` the sum of the finite ones."""

    states: int
    density: float
    sample: int
    seed: int
    status: str = "failed"
    value: float = math.nan
    eigenvalue_re: float = math.nan
    eigenvalue_im: float = math.nan
    residual: float = math.nan
    method: str = ""
    engine: str = ""
    ranks: int = 1
    seconds: float = 0.0
    note: str = ""
    version: str = VERSION
    results: str = ""

    @property
    def task(self) -> Task:
        return Task(self.states, self.density, self.sample)

    @property
    def ok(self) -> bool:
        return self.status == "ok"
