"""Groups of runs on a network."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .estimates import WINDOWS, Trajectory
from .kernel import LANE, LANES, advance, fill_uniform

_FIRST_SLICE, _LONGEST_SLICE = 1 << 12, 1 << 16
_STREAMS = 128
_RECORD = np.dtype([("time", "f8"), ("outcome", "u8")])


@dataclass(frozen=True)
class Run:
    turns: Array
    """In each window after the warm-up."""
    jumps: int
    trajectory: Trajectory | None


@dataclass(frozen=True)
class Walker:
    """What all runs share. A group of runs depends on this and its number alone, not on who makes it."""

    tables: tuple[Array, Array, Array]
    overtones: tuple[Array, Array] | None
    starts: Array
    """The cumulative distribution of the first state."""
    omega: float
    linewidth: float
    window: float
    seed: int
    runs: int
    recorded: int

    @property
    def groups(self) -> int:
        return -(-self.runs // LANES)

    def walk(self, group: int, finished: dict[int, list[Run]]) -> Iterator[bool]:
        """Put the runs of this group into `finished`, pausing after each slice."""
        buffers, runs = np.empty((3, _LONGEST_SLICE)), []
        numbers = range(group * LANES, min((group + 1) * LANES, self.runs))
        rng = np.random.default_rng([self.seed, group])
        streams = rng.bit_generator.random_raw((4, _STREAMS))
        lanes = np.zeros(LANES, LANE)
        lanes["state"] = np.searchsorted(self.starts, rng.random(LANES) * self.starts[-1], side="right")
        lanes["phase"], lanes["time"] = rng.random(LANES), -self.window
        lanes, marks = lanes[: len(numbers)], np.zeros((len(numbers), 1 + WINDOWS))
        first_states = lanes["state"].copy()
        signal = (self.omega / (2 * math.pi), self.linewidth / (2 * math.pi**2))
        paths: list[list[Array]] = [[] for number in numbers if number < self.recorded]

        size, ended = _FIRST_SLICE, False
        while not ended:
            draws = logarithms, uniforms, normals = tuple(buffers[:, :size])
            fill_uniform(streams, logarithms)
            np.log(logarithms, out=logarithms)
            fill_uniform(streams, uniforms)
            if self.linewidth:
                rng.standard_normal(out=normals)
            record = np.zeros(size if paths else 0, _RECORD)
            ended = advance(self.tables, self.overtones, draws, lanes, marks, self.window, *signal, record)
            for lane, path in enumerate(paths):
                path.append(record[lane::LANES][record["outcome"][lane::LANES] % 2 == 1])
            size = min(2 * size, _LONGEST_SLICE)
            yield True
        for lane in range(len(numbers)):
            kept = self._trajectory(first_states[lane], paths[lane]) if lane < len(paths) else None
            runs.append(Run(np.diff(marks[lane]), int(lanes["jumps"][lane]), kept))
        finished[group] = runs

    def _trajectory(self, start: np.uint64, path: list[Array]) -> Trajectory:
        jumps = np.concatenate(path)
        outcomes = self.tables[2][jumps["outcome"]]
        warm = np.searchsorted(jumps["time"], 0)
        return Trajectory(
            np.append(0, jumps["time"][warm:]),
            np.append(start, outcomes["state"])[warm:].astype(np.int64),
            np.append(0, np.cumsum(outcomes["winding"][warm:])),
        )
