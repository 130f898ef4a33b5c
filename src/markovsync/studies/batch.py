"""Samples to compute now: where the finished ones go, and how far the work has come."""

import time
from datetime import timedelta

from ..progress import logger
from .journal import Journal
from .recipe import Recipe
from .sample import Sample, Task

_SHORTEST_PAUSE, _LONGEST_PAUSE = 5.0, 300.0


class Batch:
    def __init__(self, recipe: Recipe, tasks: list[Task], journal: Journal | None) -> None:
        self.recipe = recipe
        self.tasks = tasks
        self.finished: list[Sample] = []
        """This process's samples."""
        self._journal = journal
        self._all_states = sum(task.weight for task in tasks)
        self._own_states = 0
        self._start = time.monotonic()
        self._next_line = _SHORTEST_PAUSE

    def keep(self, sample: Sample) -> None:
        if self._journal is not None:
            self._journal.append(sample)
        self.finished.append(sample)
        self._own_states += sample.task.weight

    def report_own(self) -> None:
        self.report(len(self.finished), self._own_states)

    def report(self, samples: int, states: int) -> None:
        """Log a whole line now and then, given the finished samples and the sum of their sizes."""
        elapsed = time.monotonic() - self._start
        if elapsed < self._next_line:
            return
        self._next_line = elapsed + min(max(elapsed / 10, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        left = f", about {_clock(elapsed * (self._all_states / states - 1))} left" if states else ""
        logger.info("%d of %d samples after %s%s", samples, len(self.tasks), _clock(elapsed), left)


def _clock(seconds: float) -> timedelta:
    return timedelta(seconds=round(seconds))
