"""Which group of ranks computes which sample. Rank 0 keeps this account."""

import time
from typing import NamedTuple

from ..progress import past_time_limit
from .batch import Batch

_NEGLIGIBLE_SECONDS = 1.0


class Request(NamedTuple):
    """A group's call for its next sample."""

    group: int
    states: int
    """The weight of the sample that it has just kept, or 0."""
    waited: float
    """For its previous answer, in seconds."""
    stop: bool
    """It has met an error or the time limit, so no group is to begin another sample."""


class Dealer:
    """Group g > 0 begins with sample g − 1 unasked. The rest are dealt in order.

    Attributes:
        takes_part: whether rank 0's own group gets samples.
    """

    def __init__(self, batch: Batch, groups: int) -> None:
        self.takes_part = True
        self._batch, self._next = batch, groups - 1
        self._samples = self._states = 0
        self._start, self._waited = time.monotonic(), 0.0

    def answer(self, request: Request) -> int | None:
        """The position of the group's next sample, or None if it has had its last."""
        self._samples += request.states > 0
        self._states += request.states
        self._waited += request.waited
        self.report()
        if request.stop or past_time_limit():
            self._next = len(self._batch.tasks)
        # Many groups, or samples that hold the interpreter's lock, can lose more than one group contributes.
        if self._waited > max(time.monotonic() - self._start, _NEGLIGIBLE_SECONDS):
            self.takes_part = False
        if self._next >= len(self._batch.tasks) or (request.group == 0 and not self.takes_part):
            return None
        self._next += 1
        return self._next - 1

    def report(self) -> None:
        self._batch.report(self._samples, self._states)
