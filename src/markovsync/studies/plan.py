"""Which samples a command asks for, and in which order they are computed."""

import math
from collections.abc import Container, Iterable
from itertools import product
from typing import Any

from ..arrays import real_number, whole_number
from ..errors import InputError
from .sample import Point, Task

_MOST_SAMPLES = 10_000_000
SWEPT = object()


class Plan:
    def __init__(self, states: Any, densities: Any, samples: int, part: tuple[int, int]) -> None:
        """With SWEPT as `states`, the densities are the values of a sweep's parameter."""
        sizes = {0} if states is SWEPT else {whole_number("states", n, 2) for n in _listed("states", states)}
        one, many, least = (
            ("a value", "values", -math.inf) if states is SWEPT else ("a density", "densities", 0)
        )
        # Adding 0 turns −0.0, which would have other seeds, into 0.0.
        values = {real_number(one, value, least) + 0.0 for value in _listed(many, densities)}
        self.points: list[Point] = sorted(product(sizes, values))
        self.samples = whole_number("samples", samples, 1)
        if len(self.points) * self.samples > _MOST_SAMPLES:
            raise InputError(f"a study holds at most {_MOST_SAMPLES} samples over all its points")
        if not isinstance(part, tuple | list) or len(part) != 2:
            raise InputError(f"part must be a pair (number, count), not {part!r}")
        self.part, self.parts = whole_number("the part", part[0]), whole_number("the part count", part[1], 1)
        if self.part >= self.parts:
            raise InputError(f"{self.parts} parts are numbered 0 to {self.parts - 1}, not {self.part}")

    @property
    def asked(self) -> dict[Point, int]:
        return dict.fromkeys(self.points, self.samples)

    def tasks(self) -> list[Task]:
        """The samples of all parts."""
        return [Task(*point, number) for point in self.points for number in range(self.samples)]

    def remaining(self, done: Container[Task]) -> list[Task]:
        """This part's open samples. The largest come first, so that small ones fill the gaps at the end."""
        mine = self.tasks()[self.part :: self.parts]
        return sorted(
            (task for task in mine if task not in done), key=lambda task: (-task.states, task.sample)
        )


def _listed(name: str, values: Any) -> list[Any]:
    single = isinstance(values, str) or not isinstance(values, Iterable)
    listed = (
        [values] if single else values.reshape(-1).tolist() if hasattr(values, "reshape") else list(values)
    )
    if not listed:
        raise InputError(f"{name} is empty")
    return listed
