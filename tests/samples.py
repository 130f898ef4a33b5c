"""Seeded networks of the kinds that solvers find hard, as plain arrays."""

from dataclasses import dataclass, replace

import families
import numpy as np

import markovsync as ms


@dataclass(frozen=True)
class Sample:
    states: int
    source: np.ndarray
    target: np.ndarray
    rate: np.ndarray
    winding: np.ndarray | None = None
    drive: np.ndarray | None = None

    def network(self, engine="scipy"):
        columns = {"winding": self.winding, "drive": self.drive}
        return ms.Network.from_edges(
            self.source, self.target, self.rate, states=self.states, engine=engine, **columns
        )

    def matrix(self, values=None):
        """M[values], by default W."""
        values = self.rate if values is None else values
        matrix = np.zeros((self.states, self.states), dtype=values.dtype)
        np.add.at(matrix, (self.target, self.source), values)
        np.add.at(matrix, (self.source, self.source), -values)
        return matrix

    def shuffled(self, seed):
        numbers = np.random.default_rng(seed).permutation(self.states)
        return replace(self, source=numbers[self.source], target=numbers[self.target])

    def rescaled(self, factor):
        return replace(
            self, rate=self.rate * factor, drive=None if self.drive is None else self.drive * factor
        )


def ring_with_shortcuts(states, density, seed, decades=0.0, backward=0.0):
    rng = np.random.default_rng(seed)
    extra, ring = round(density * states), np.arange(states)
    origins = rng.integers(states, size=extra)
    source = np.concatenate([ring, origins])
    target = np.concatenate([ring + 1, origins + rng.integers(1, states, size=extra)]) % states
    rate = 10 ** rng.uniform(-decades / 2, decades / 2, len(source))
    if backward:
        source, target = np.concatenate([source, (ring + 1) % states]), np.concatenate([target, ring])
        rate = np.concatenate([rate, backward * rng.uniform(0.5, 1, states)])
    return Sample(states, source, target, rate).shuffled(seed)


def irregular(states=100, seed=0):
    """With parallel transitions, a self-loop that winds, uneven rates, windings and a drive."""
    rng = np.random.default_rng([seed, 1])
    base = ring_with_shortcuts(states, 0.4, seed, decades=1, backward=0.1)
    source = np.concatenate([base.source, base.source[:3], [2]])
    target = np.concatenate([base.target, base.target[:3], [2]])
    rate = np.concatenate([base.rate, rng.uniform(0.1, 1, 4)])
    winding = rng.choice([-1.0, 0, 0, 0, 1, 1], len(rate))
    winding[-1] = 1
    drive = 0.3 * rate * rng.uniform(0, 1, len(rate)) * np.exp(2j * np.pi * rng.uniform(size=len(rate)))
    return Sample(states, source, target, rate, winding, drive)


def torus(side, rates, seed=None):
    """A periodic lattice with these rates to the right, up, left and down; uneven ones if seeded."""
    state = np.arange(side * side)
    row, column = np.divmod(state, side)
    steps = [(0, 1), (1, 0), (0, -1), (-1, 0)]
    target = np.concatenate([(row + down) % side * side + (column + right) % side for down, right in steps])
    rate = np.repeat(np.array(rates, dtype=float), len(state))
    if seed is not None:
        rate *= np.random.default_rng(seed).uniform(0.7, 1.3, len(rate))
    return Sample(len(state), np.tile(state, 4), target, rate).shuffled(side)


def reversible(states, seed, decades=2.0):
    """In detailed balance, with the distribution that it returns too."""
    rng = np.random.default_rng(seed)
    base = ring_with_shortcuts(states, 0.5, seed)
    weight, conductance = 10 ** rng.uniform(-decades, 0, states), rng.uniform(0.5, 2, len(base.rate))
    source, target = np.concatenate([base.source, base.target]), np.concatenate([base.target, base.source])
    rate = np.tile(conductance, 2) * np.sqrt(weight[target] / weight[source])
    return Sample(states, source, target, rate), weight / weight.sum()


def double_well(states, depth):
    """A walk on a line, with a barrier of `depth` times kT in its middle."""
    energy = depth * (np.linspace(-1.2, 1.2, states) ** 2 - 1) ** 2
    up, rise = np.arange(states - 1), np.diff(energy)
    rates = np.exp(-np.maximum(np.r_[rise, -rise], 0))
    return Sample(states, np.r_[up, up + 1], np.r_[up + 1, up], rates)


def shift_register(bits, seed):
    """A de Bruijn graph. Every nonzero eigenvalue is −1.3, in Jordan blocks of up to `bits` states."""
    source = np.repeat(np.arange(2**bits), 2)
    bit = np.arange(len(source)) % 2
    return Sample(2**bits, source, (2 * source + bit) % 2**bits, np.where(bit, 0.3, 1.0)).shuffled(seed)


KINDS = {
    "many shortcuts": lambda n, rng: ring_with_shortcuts(n, 10 ** rng.uniform(-1, 1), rng.integers(2**30)),
    "two places compete": lambda n, rng: ring_with_shortcuts(n, rng.uniform(2, 3), rng.integers(2**30)),
    "few shortcuts": lambda n, rng: ring_with_shortcuts(
        n, rng.choice([0.001, 0.003, 0.01]), rng.integers(2**30)
    ),
    "lattice": lambda n, rng: torus(
        round(n**0.5), rng.uniform([1, 1, 0, 0], [2, 2, 0.8, 0.8]), rng.integers(2**30)
    ),
    "nearly normal ring": lambda n, rng: ring_with_shortcuts(
        n, 0, rng.integers(2**30), 0.1, rng.uniform(0.05, 0.9)
    ),
    "six decades": lambda n, rng: ring_with_shortcuts(n, 10 ** rng.uniform(-1, 0.7), rng.integers(2**30), 6),
}


def of_kind(kind, states, seed):
    """In a random unit of time."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    return KINDS[kind](states, rng).rescaled(10 ** rng.uniform(-9, 9))


def of_family(name, states=200, seed=1):
    rates = families.rates(name, states, seed).tocoo()
    return Sample(rates.shape[0], rates.row, rates.col, rates.data)
