"""A vector on its way through time, which several methods may carry in turn."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..network import Generator
from ..progress import Progress


class Course:
    """exp(tW) times an internal vector. It goes to `keep` at each of the rising `times`. Collective.

    exp(tW) never enlarges the sum of a vector's moduli, so the errors of successive steps at most add.

    Attributes:
        size: that sum, at the start.
        error: likewise summed over the states, and relative to `size`.
    """

    def __init__(
        self, generator: Generator, vector: Array, times: Array, keep: Callable[[int, Array], None]
    ) -> None:
        self.generator, self.ranks, self.end = generator, generator.ranks, float(times[-1])
        self.vector, self.time, self.error = vector, 0.0, 0.0
        self.size = float(self.ranks.total(abs(vector)))
        self.methods: dict[str, None] = {}
        self._times, self._keep, self._done = times, keep, 0
        self._progress = Progress(self.ranks, "the evolution")

    @property
    def pending(self) -> Array:
        """The times that are still to be reported."""
        return self._times[self._done :]

    def pending_until(self, time: float) -> Array:
        return self.pending[: np.searchsorted(self.pending, time, "right")]

    def report(self, vector: Array) -> None:
        """The vector at the first pending time."""
        self._keep(self._done, vector)
        self._done += 1

    def advance(self, time: float, vector: Array, error: float, method: str) -> None:
        """The step's error counts as no less than the probability that it has lost."""
        self.error += max(error, abs(self.ranks.total(vector - self.vector)) / self.size)
        self.time, self.vector, self.methods[method] = time, vector, None
        self.beat()

    def beat(self) -> None:
        self._progress.update(f"t = {self.time:.3g} of {self.end:.3g}")
